// The shortest of the vectors that fit a periodic pattern. src/motion/alias.rs explains it and its constants.

// import compare

const REACH = 32;
const LINE = 2 * REACH + 1;
const VOTERS = 3;
const UNIQUE = 1u;
// Where the sums start: of the found vector and its contrast, of the zero vector's neighbours, of the two lines of the
// descent, and of the short vector's neighbours and itself.
const FOUND = 0;
const AT_REST = 3;
const LINES = 7;
const SHORT = LINES + 2 * LINE;

// For `probe`.
@group(0) @binding(3) var<storage> vectors: array<vec2<i32>>;
@group(0) @binding(4) var<storage, read_write> probed: array<Probe>;
// For `offer`. An area with no offer gets a probe that is not ALIASED.
@group(0) @binding(1) var<storage> probes: array<Probe>;
@group(0) @binding(2) var<storage, read_write> offers: array<Probe>;

var<workgroup> sums: array<atomic<u32>, SHORT + 5>;

// The steps from the middle of a line to its nearest minimum.
fn descend(middle: i32) -> i32 {
    let way = select(1, -1, sum_of(middle - 1) < sum_of(middle + 1));
    var steps = 0;
    while abs(steps) < REACH && sum_of(middle + steps + way) < sum_of(middle + steps) {
        steps += way;
    }
    return steps;
}

// A workgroup takes one area. It takes the SADs of a whole line at once, and then descends in them.
@compute @workgroup_size(INVOCATIONS)
fn probe(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) invocation: u32) {
    let area = vec2<i32>(group.xy);
    let side = params.sides.x + i32(group.z);
    let block = min(area * AREA + area.yx % AREA, params.grid - 1);
    let found = vectors[index_of(params.grid, side, block)];
    let corner = block * BLOCK;
    let team = i32(invocation) / BLOCK;
    let row = i32(invocation) % BLOCK;
    let own = row_at(side, row_start(DETAIL, corner, row));
    if team < 3 {
        add_sad(FOUND + team, own, 1 - side, row_start(DETAIL, corner + found + contrast_offset(team), row));
    }
    add_sad(AT_REST + team, own, 1 - side, row_start(DETAIL, corner + near(team), row));
    workgroupBarrier();
    let residual = sum_of(FOUND);
    let tells = !agree(found, vec2(0), 1) && 4u * residual + NOISE <= 3u * ((sum_of(FOUND + 1) + sum_of(FOUND + 2)) / 2u);
    let starts_down = min(sum_of(AT_REST + 2), sum_of(AT_REST + 3)) < min(sum_of(AT_REST), sum_of(AT_REST + 1));
    var axis = select(vec2(1, 0), vec2(0, 1), starts_down);
    var short = vec2(0);
    for (var line = LINES; line < SHORT; line += LINE) {
        for (var index = team; index < select(0, LINE, tells); index += INVOCATIONS / BLOCK) {
            add_sad(line + index, own, 1 - side, row_start(DETAIL, corner + short + (index - REACH) * axis, row));
        }
        workgroupBarrier();
        short += descend(line + REACH) * axis;
        axis = axis.yx;
    }
    for (var index = team; index < select(0, 5, tells); index += INVOCATIONS / BLOCK) {
        add_sad(SHORT + index, own, 1 - side, row_start(DETAIL, corner + around_short(short, index), row));
    }
    workgroupBarrier();
    if invocation == 0u {
        let kind = select(UNIQUE, ALIASED, fits_as_well(short, found, residual, SHORT));
        probed[index_of(areas(), side, area)] = Probe(found, short, select(0u, kind, tells), 0u);
    }
}

// An invocation takes one area.
@compute @workgroup_size(8, 8)
fn offer(@builtin(global_invocation_id) id: vec3<u32>) {
    let area = vec2<i32>(id.xy);
    let side = params.sides.x + i32(id.z);
    if any(area >= areas()) {
        return;
    }
    var own = probes[index_of(areas(), side, area)];
    for (var index = 0; index < 9 && own.kind != ALIASED; index++) {
        let other = area + vec2(index % 3, index / 3) - 1;
        if all(other >= vec2(0)) && all(other < areas()) {
            own = probes[index_of(areas(), side, other)];
        }
    }
    var votes = 0;
    let last = min(area + VOTERS, areas() - 1);
    for (var y = max(area.y - VOTERS, 0); y <= last.y && own.kind == ALIASED; y++) {
        for (var x = max(area.x - VOTERS, 0); x <= last.x; x++) {
            let voter = probes[index_of(areas(), side, vec2(x, y))];
            votes += i32(voter.kind == ALIASED) - 2 * i32(voter.kind == UNIQUE && agree(voter.found, own.found, 2));
        }
    }
    own.kind = select(0u, ALIASED, votes > 1);
    offers[index_of(areas(), side, area)] = own;
}
