// From a pair's matches to the layers of one picture. Its twins in src/interpolate/ explain the constants: `prepare`,
// `stay` and `land` are landing.rs, and `weigh` is groups.rs, weights.rs and layers.rs.

// import layer
// import luma

struct Params {
    size: vec2<i32>,
    // In Q15.
    moment: i32,
    unused: i32,
}

struct Candidate {
    vector: u32,
    residual: i32,
    tolerance: i32,
    cost: u32,
}

struct Group {
    first: vec2<i32>,
    sum: vec2<i32>,
    votes: vec4<i32>,
    count: i32,
    resting: i32,
}

const BLOCK = 16;
const BLOCK_CODE = 256u;
const SIDE = BLOCK * PHASES;
const SLOW = SIDE / 8;
const STAYING = 3 * SIDE;
const REACH = 32;
const GOOD_RESIDUAL = 3u * BLOCK_CODE;
const MOST_MARGIN = 16u * BLOCK_CODE;
const LENIENCE = 20u * BLOCK_CODE * u32(PHASES);
const TOLERANCES = vec2(40u, 128u);
const LONGEST = 1000 * PHASES;

const MOST_GROUPS = 6;
const PATCH = 4;
const PATCHES = POINTS + 1;
const POINT_CODE = 64;
const TOLERANCE = 12 * POINT_CODE;
const OUTLIER = vec2(12, 4 * POINT_CODE);
const FAINT = 3;
const FALLBACK = 40 * POINT_CODE;

// Two for each group, and then that of the cross-fade.
const SLOTS = 2 * MOST_GROUPS + 1;
const VISIBLE_BLUR = 256 * (PHASES / 2) * 8 * 28;
const MINOR = POINTS * POINTS * FULL_WEIGHT / 5;
const INVOCATIONS = 64;

@group(0) @binding(0) var<uniform> params: Params;
// For the blocks of the first frame, and then for those of the second. So are the bids.
@group(0) @binding(1) var<storage, read_write> candidates: array<Candidate>;
@group(0) @binding(2) var<storage> flows: Flows;
@group(0) @binding(3) var<storage, read_write> bids: array<atomic<u32>>;
@group(0) @binding(4) var<storage> first: array<u32>;
@group(0) @binding(5) var<storage> second: array<u32>;
@group(0) @binding(6) var<storage, read_write> layers: array<u32>;

var<workgroup> corners: array<Candidate, 8>;
var<workgroup> groups: array<Group, MOST_GROUPS>;
var<workgroup> vectors: array<vec2<i32>, MOST_GROUPS>;
var<workgroup> group_count: i32;
var<workgroup> patches: array<i32, MOST_GROUPS * PATCHES * PATCHES>;
// A bit for each group: whether it leads somewhere, and whether each frame gets a layer of its own.
var<workgroup> kept: atomic<u32>;
var<workgroup> split: atomic<u32>;
// For each slot: its bytes of weight, and their sum.
var<workgroup> packed: array<array<atomic<u32>, 7>, SLOTS>;
var<workgroup> totals: array<atomic<i32>, SLOTS>;

fn grid() -> vec2<i32> {
    return (params.size + BLOCK - 1) / BLOCK;
}

fn index_of(frame: i32, block: vec2<i32>) -> i32 {
    return (frame * grid().y + block.y) * grid().x + block.x;
}

fn in_grid(block: vec2<i32>) -> bool {
    return all(vec2<u32>(block) < vec2<u32>(grid()));
}

fn passed(all_of_it: i32) -> i32 {
    return (all_of_it * params.moment + (1 << 14u)) >> 15u;
}

// From a place in the picture to where it lies in a `frame`.
fn end_of(vector: vec2<i32>, frame: i32) -> vec2<i32> {
    return frame * vector - vec2(passed(vector.x), passed(vector.y));
}

fn whole(vector: vec2<i32>) -> vec2<i32> {
    return (vector + PHASES / 2) >> vec2(5u);
}

fn apart(a: vec2<i32>, b: vec2<i32>) -> i32 {
    return max(abs(a.x - b.x), abs(a.y - b.y));
}

// Once for a pair. Here, in `stay` and in `land`, an invocation takes a block, and z is its frame.
@compute @workgroup_size(16, 4)
fn prepare(@builtin(global_invocation_id) id: vec3<u32>) {
    if !in_grid(vec2<i32>(id.xy)) {
        return;
    }
    let at = index_of(i32(id.z), vec2<i32>(id.xy));
    let found = flows.matches[at];
    let is_untried = found.contrast == 255u * BLOCK_CODE && found.residual == 0u;
    let margin = min(found.contrast - min(found.residual, found.contrast), MOST_MARGIN);
    candidates[at] = Candidate(
        word_of_vector(clamp(found.vector / (FINE / PHASES), vec2(-LONGEST), vec2(LONGEST))),
        i32(select(min(found.residual / 16u, 255u), 255u, is_untried)),
        i32(clamp(LENIENCE / max(found.contrast, 1u), TOLERANCES.x, TOLERANCES.y)),
        min(128u * (GOOD_RESIDUAL + found.residual) / (BLOCK_CODE + margin), 4095u),
    );
}

fn bid(cost: u32, distance: i32, to: vec2<i32>) -> u32 {
    return ((cost * (u32(SIDE + distance) / 8u)) << 12u) | u32(((REACH - to.y) << 6u) | (REACH - to.x));
}

// Each block bids for its own position.
@compute @workgroup_size(16, 4)
fn stay(@builtin(global_invocation_id) id: vec3<u32>) {
    if !in_grid(vec2<i32>(id.xy)) {
        return;
    }
    let at = index_of(i32(id.z), vec2<i32>(id.xy));
    let gone = apart(end_of(vector_of(candidates[at].vector), i32(id.z)), vec2(0));
    atomicStore(&bids[at], bid(candidates[at].cost, select(STAYING, gone, gone <= SLOW), vec2(0)));
}

// A fast block bids for those that it lands on.
@compute @workgroup_size(16, 4)
fn land(@builtin(global_invocation_id) id: vec3<u32>) {
    let block = vec2<i32>(id.xy);
    if !in_grid(block) {
        return;
    }
    let candidate = candidates[index_of(i32(id.z), block)];
    let way = -end_of(vector_of(candidate.vector), i32(id.z));
    let gone = apart(way, vec2(0));
    if gone <= SLOW || gone >= (REACH - 2) * SIDE {
        return;
    }
    for (var nth = 0; nth < 4; nth++) {
        let to = (way >> vec2(9u)) + vec2(nth % 2, nth / 2);
        let distance = apart(to * SIDE, way);
        if distance < SIDE - SLOW && in_grid(block + to) {
            atomicMin(&bids[index_of(i32(id.z), block + to)], bid(candidate.cost, distance, to));
        }
    }
}

// The `nth` candidate of a cell's corners.
fn winner(cell: vec2<i32>, nth: i32) -> Candidate {
    let block = clamp(cell + vec2(nth / 2 % 2, nth / 4) - 1, vec2(0), grid() - 1);
    let least = i32(atomicLoad(&bids[index_of(nth % 2, block)]) & 0xfffu);
    return candidates[index_of(nth % 2, block + vec2(least % 64, least / 64) - REACH)];
}

fn rests(group: Group) -> bool {
    return 2 * group.resting >= group.count;
}

// Fills `groups`, `vectors` and `group_count` from the `corners`.
fn cluster() {
    var tolerance = i32(TOLERANCES.y);
    var residuals = 0;
    for (var nth = 0; nth < 8; nth++) {
        tolerance = min(tolerance, corners[nth].tolerance);
        residuals += corners[nth].residual;
    }
    var count = 0;
    for (var nth = 0; nth < 8; nth++) {
        let vector = vector_of(corners[nth].vector);
        var at = 0;
        var nearest = 0;
        for (; at < count && apart(groups[at].first, vector) > tolerance; at++) {
            nearest = select(nearest, at, apart(groups[at].first, vector) < apart(groups[nearest].first, vector));
        }
        let vote = vec4<i32>(vec4(nth / 2) == vec4(0, 1, 2, 3));
        if at == MOST_GROUPS {
            groups[nearest].votes += vote;
            continue;
        }
        if at == count {
            groups[at].first = vector;
            count++;
        }
        groups[at].sum += vector;
        groups[at].votes += vote;
        groups[at].count++;
        groups[at].resting += i32(all(vector == vec2(0)));
    }
    for (var at = 0; at < count; at++) {
        let group = groups[at];
        if rests(group) {
            groups[at] = groups[0];
            groups[0] = group;
            break;
        }
    }
    for (var at = 0; at < count; at++) {
        let group = groups[at];
        vectors[at] = select((2 * group.sum + sign(group.sum) * group.count) / (2 * group.count), vec2(0), rests(group));
    }
    let blur = (passed(32768 - params.moment) >> 5u) * apart(vectors[0], whole(vectors[0]) * PHASES) * residuals;
    atomicStore(&split, u32(count == 1 && blur > VISIBLE_BLUR));
    group_count = count;
}

// The SAD of one patch around a cell, between the two ends of `vector`.
fn patch_sad(corner: vec2<i32>, vector: vec2<i32>, nth: i32) -> i32 {
    let stride = luma_stride(params.size);
    let within = u32(nth / PATCHES * PATCH) * stride + u32(nth % PATCHES * PATCH);
    var a = luma_window(params.size, PLAIN, corner + end_of(whole(vector), 0) - PATCH) + within;
    var b = luma_window(params.size, PLAIN, corner + end_of(whole(vector), 1) - PATCH) + within;
    var sad = 0u;
    for (var y = 0; y < PATCH; y++) {
        sad += sad_of_four(four_bytes(first[a / 4u], first[a / 4u + 1u], a), four_bytes(second[b / 4u], second[b / 4u + 1u], b));
        a += stride;
        b += stride;
    }
    return i32(sad);
}

// −1 if a `place` that moves by `vector` lies only in the first frame, 1 if only in the second, or else 0.
fn lone_frame(place: vec2<i32>, vector: vec2<i32>) -> i32 {
    let size = vec2<u32>(params.size);
    return i32(all(vec2<u32>(place + end_of(whole(vector), 1)) <= size)) - i32(all(vec2<u32>(place + end_of(whole(vector), 0)) <= size));
}

fn give(slot: i32, point: i32, weight: i32) {
    if weight > 0 {
        atomicOr(&packed[slot][point / 4], u32(weight) << u32(point % 4 * 8));
        atomicAdd(&totals[slot], weight);
    }
}

// One word of the layer in a `slot`, of a cell that has `count` layers.
fn layer_word(slot: i32, word: i32, count: u32) -> u32 {
    let is_fade = slot == SLOTS - 1;
    let vector = select(vectors[min(slot / 2, MOST_GROUPS - 1)], vec2(0), is_fade);
    var source = FROM_BOTH;
    var offset = end_of(whole(vector) * PHASES, 0);
    if extractBits(atomicLoad(&split), u32(slot / 2), 1u) != 0u {
        source = u32(slot % 2);
        offset = select(-end_of(-vector, 1), end_of(vector, 0), source == FROM_FIRST);
    }
    if group_count > 1 && atomicLoad(&totals[slot]) < MINOR {
        offset = whole(offset) * PHASES;
    }
    if word < 2 {
        return word_of_vector(select(whole(vector), offset, word == 0));
    }
    return atomicLoad(&packed[slot][word - 2]) | select(0u, (source << 8u) | (count << 16u), word == 8);
}

// A workgroup takes a cell. Its invocations share the patches, then take a point each, and then a word each.
@compute @workgroup_size(INVOCATIONS)
fn weigh(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) index: u32) {
    let cell = vec2<i32>(id.xy);
    let corner = cell * CELL - CELL / 2;
    let own = i32(index);
    if own < 8 {
        corners[own] = winner(cell, own);
    }
    workgroupBarrier();
    if own == 0 {
        cluster();
    }
    // A vector that is alone needs no judging, and its patches stay 0.
    let count = workgroupUniformLoad(&group_count);
    for (var at = own; count > 1 && at < count * PATCHES * PATCHES; at += INVOCATIONS) {
        patches[at] = patch_sad(corner, vectors[at / (PATCHES * PATCHES)], at % (PATCHES * PATCHES));
    }
    workgroupBarrier();

    let is_point = own < POINTS * POINTS;
    let point = vec2(own % POINTS, own / POINTS);
    var weights: array<i32, MOST_GROUPS>;
    var least = 2 * FALLBACK;
    if is_point {
        var mismatches: array<i32, MOST_GROUPS>;
        let across = vec4(4 - point.x, point.x, 4 - point.x, point.x);
        let bilinear = across * vec4(4 - point.y, 4 - point.y, point.y, point.y);
        for (var at = 0; at < count; at++) {
            let top = (at * PATCHES + point.y) * PATCHES + point.x;
            mismatches[at] = patches[top] + patches[top + 1] + patches[top + PATCHES] + patches[top + PATCHES + 1];
            if lone_frame(corner + point * PATCH, vectors[at]) != 0 {
                mismatches[at] = min(mismatches[at], TOLERANCE);
                atomicOr(&split, 1u << u32(at));
            }
            let votes = dot(groups[at].votes, bilinear);
            weights[at] = (votes << 18u) / (mismatches[at] + TOLERANCE);
            least = select(least, min(least, mismatches[at]), votes > 0);
        }
        var strongest = 0;
        for (var at = 0; at < count; at++) {
            weights[at] *= i32(mismatches[at] <= OUTLIER.x * least + OUTLIER.y);
            strongest = max(strongest, weights[at]);
        }
        var leads = 0u;
        for (var at = 0; at < count; at++) {
            leads |= u32(10 * weights[at] > FAINT * strongest) << u32(at);
        }
        atomicOr(&kept, leads);
    }
    workgroupBarrier();

    if is_point {
        var total = 0;
        for (var at = 0; at < count; at++) {
            weights[at] *= i32(extractBits(atomicLoad(&kept), u32(at), 1u));
            total += weights[at];
        }
        let faded = max(least - FALLBACK, 0) * FULL_WEIGHT / FALLBACK;
        var sum = 0;
        var given = 0;
        for (var at = 0; at < count; at++) {
            sum += weights[at];
            let weight = (sum * (FULL_WEIGHT - faded) + total / 2) / total - given;
            given += weight;
            let lone = lone_frame(corner + point * PATCH, vectors[at]);
            let later = select(weight * max(lone, 0), passed(weight), lone == 0) * i32(extractBits(atomicLoad(&split), u32(at), 1u));
            give(2 * at, own, weight - later);
            give(2 * at + 1, own, later);
        }
        give(SLOTS - 1, own, faded);
    }
    workgroupBarrier();

    var used = 0u;
    for (var slot = 0; slot < SLOTS; slot++) {
        used |= u32(atomicLoad(&totals[slot]) > 0) << u32(slot);
    }
    for (var at = own; at < SLOTS * i32(LAYER_WORDS); at += INVOCATIONS) {
        let slot = u32(at) / LAYER_WORDS;
        let word = u32(at) % LAYER_WORDS;
        if extractBits(used, slot, 1u) != 0u {
            let start = layer_start(params.size, cell, countOneBits(extractBits(used, 0u, slot)));
            layers[start + word] = layer_word(i32(slot), i32(word), countOneBits(used));
        }
    }
}
