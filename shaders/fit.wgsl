// The projected gradient solver of `bounded` in linear light, for one channel. src/compensate/fit/ explains it.

// import channel
// import fixed
// import stencil

struct Params {
    size: vec2<i32>,
    // Which of a motion's three stencils.
    role: u32,
    momentum: i32,
}

struct Layer {
    motion: u32,
    strong: u32,
    // 4 × 4 blend weights in negated Q15, two to a word.
    weights: array<u32, 8>,
}

const BLOCK = 16;
const PATCH = 4;
const FILTER = 0u;
const DARK = 256;
const WEIGHT_SCALE = WHITE * DARK;
const OWN_LIGHT = 5632;
const ERROR_BITS = 2u;
const MOST_ERROR = WHITE >> ERROR_BITS;
const GAIN_BITS = 9u;
const GAIN_SCALE = 5 << 20u;
const OVERSTEP_BITS = 2u;

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(3) var<storage> layers: array<Layer>;
// Where the layers of each cell start. They end where the next start.
@group(0) @binding(4) var<storage> starts: array<u32>;
// What the stencils read.
@group(0) @binding(5) var<storage> input: array<u32>;
// The weights, the gains or the errors in the pass of that name, and otherwise the shown picture.
@group(0) @binding(6) var<storage, read_write> output: array<u32>;
// `start` and `advance` bind the extrapolated picture here, and `refine` and `errors` the source.
@group(0) @binding(7) var<storage, read_write> ahead: array<u32>;
@group(0) @binding(7) var<storage> source: array<u32>;
// The weights for `errors`, and the gains for `advance`.
@group(0) @binding(8) var<storage> factors: array<u32>;

// The inputs and outputs of `halve` and `restore`. In `restore`, `halved` is the shown picture.
@group(0) @binding(1) var<storage> light: array<u32>;
@group(0) @binding(2) var<storage, read_write> halved: array<u32>;
@group(0) @binding(3) var<storage, read_write> result: array<u32>;

fn signed_at(place: vec2<i32>) -> i32 {
    let at = locate(place, params.size);
    return extractBits(i32(input[at.x]), at.y, 16u);
}

fn cell_at(left: vec2<i32>) -> i32 {
    return dot((left + BLOCK / 2) / BLOCK, vec2(1, (params.size.x + BLOCK / 2 + BLOCK - 1) / BLOCK));
}

fn is_strong(left: vec2<i32>) -> bool {
    var strong = 0u;
    for (var layer = starts[cell_at(left)]; layer < starts[cell_at(left) + 1]; layer++) {
        strong |= layers[layer].strong;
    }
    return strong != 0u;
}

// The two pixels of a word lie in one patch.
fn filtered(left: vec2<i32>) -> vec2<i32> {
    let cell = cell_at(left);
    let index = u32(dot((left + BLOCK / 2) % BLOCK / PATCH, vec2(1, BLOCK / PATCH)));
    let own = signed_halves(input[word_at(left)]);
    var sum = own;
    for (var layer = starts[cell]; layer < starts[cell + 1]; layer++) {
        let weight = extractBits(i32(layers[layer].weights[index / 2u]), index % 2u * 16u, 16u);
        if weight != 0 {
            let motion = layers[layer].motion;
            let results = vec2(convolve(motion, params.role, left), convolve(motion, params.role, left + vec2(1, 0)));
            let change = saturated(own - select(results, lit(results), params.role == FILTER));
            sum = saturated(sum + signed_halves(word_of(part(change, vec2(weight)))));
        }
    }
    return sum;
}

fn word_at(left: vec2<i32>) -> u32 {
    return locate(left, params.size).x;
}

@compute @workgroup_size(GROUP)
fn halve(@builtin(global_invocation_id) id: vec3<u32>) {
    let left = left_pixel(id);
    if left.x < params.size.x {
        halved[word_at(left)] = word_of(samples_of(light[word_at(left)]) >> vec2(1u));
    }
}

@compute @workgroup_size(GROUP)
fn start(@builtin(global_invocation_id) id: vec3<u32>) {
    let left = left_pixel(id);
    if left.x < params.size.x {
        let first = word_of(lit(filtered(left)));
        output[word_at(left)] = first;
        ahead[word_at(left)] = first;
    }
}

@compute @workgroup_size(GROUP)
fn weigh(@builtin(global_invocation_id) id: vec3<u32>) {
    let left = left_pixel(id);
    if left.x < params.size.x {
        let blurred = filtered(left);
        let mixed = lit(blurred + part(saturated(signed_halves(input[word_at(left)]) - blurred), vec2(OWN_LIGHT)));
        output[word_at(left)] = select(0u, word_of(WEIGHT_SCALE / (mixed + DARK)), is_strong(left));
    }
}

@compute @workgroup_size(GROUP)
fn gains(@builtin(global_invocation_id) id: vec3<u32>) {
    let left = left_pixel(id);
    if left.x < params.size.x {
        output[word_at(left)] = word_of(GAIN_SCALE / max(filtered(left), vec2(DARK)));
    }
}

// Still cells need no test, because their residual is 0.
@compute @workgroup_size(GROUP)
fn refine(@builtin(global_invocation_id) id: vec3<u32>) {
    let left = left_pixel(id);
    if left.x < params.size.x && !is_strong(left) {
        let word = word_at(left);
        let residual = saturated(signed_halves(source[word]) - filtered(left));
        let change = saturated(residual + (residual >> vec2(OVERSTEP_BITS)));
        output[word] = word_of(lit(signed_halves(input[word]) + change));
    }
}

@compute @workgroup_size(GROUP)
fn errors(@builtin(global_invocation_id) id: vec3<u32>) {
    let left = left_pixel(id);
    if left.x < params.size.x {
        let word = word_at(left);
        let residual = clamp(signed_halves(source[word]) - filtered(left), vec2(-MOST_ERROR), vec2(MOST_ERROR));
        let weighted = part(residual << vec2(ERROR_BITS), signed_halves(factors[word]));
        output[word] = select(0u, word_of(weighted), is_strong(left));
    }
}

@compute @workgroup_size(GROUP)
fn advance(@builtin(global_invocation_id) id: vec3<u32>) {
    let left = left_pixel(id);
    if left.x < params.size.x && is_strong(left) {
        let word = word_at(left);
        let stride = (filtered(left) * signed_halves(factors[word]) + (1 << (GAIN_BITS - 1u))) >> vec2(GAIN_BITS);
        let next = lit(signed_halves(ahead[word]) + stride);
        ahead[word] = word_of(lit(next + part(next - signed_halves(output[word]), vec2(params.momentum))));
        output[word] = word_of(next);
    }
}

@compute @workgroup_size(GROUP)
fn restore(@builtin(global_invocation_id) id: vec3<u32>) {
    let left = left_pixel(id);
    if left.x < params.size.x {
        let word = word_at(left);
        result[word] = word_of(doubled(signed_halves(halved[word]), samples_of(light[word])));
    }
}
