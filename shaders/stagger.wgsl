// Mixes the planes that a rule has made into staggered ones: see src/modulate/stagger/mod.rs.
//
// A dispatch makes some planes of one channel of some rows. An invocation makes one word of each.

// import samples

struct Params {
    // The picture's row at the top.
    top: u32,
    // Words in a row, in a plane of `sources`, and in a plane of `planes` with all its channels.
    row_words: u32,
    channel_words: u32,
    plane_words: u32,
    // Where in `planes` this channel of the first step starts. Each further step has the next plane.
    first_word: u32,
    step_count: u32,
    // As `Bands` has them: their number, and half a row.
    bands: u32,
    half_row: u32,
    mask_size: vec2<u32>,
    // The place within the mask of the picture's first pixel.
    origin: vec2<u32>,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read_write> planes: array<u32>;
@group(0) @binding(2) var<storage> sources: array<u32>;
// For each step and band, its plane among the sources.
@group(0) @binding(3) var<storage> picks: array<u32>;
// Laid out as in shared/mask.wgsl.
@group(0) @binding(4) var<storage> mask: array<vec4<u32>>;

// Which of eight pixels have a threshold below `part`, the leftmost on top.
fn below(pixel: vec2<u32>, part: u32) -> u32 {
    let within = (pixel + params.origin) % params.mask_size;
    let at = within.y * ((params.mask_size.x + 15u) / 8u) + within.x / 8u;
    let thresholds = window(mask[at], mask[at + 1u], within.x);
    let even = select(vec4(0u), vec4(128u, 32u, 8u, 2u), thresholds.even < vec4(part));
    let bits = even | select(vec4(0u), vec4(64u, 16u, 4u, 1u), thresholds.odd < vec4(part));
    return bits.x | bits.y | bits.z | bits.w;
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >= params.row_words {
        return;
    }
    let y = params.top + id.y;
    let place = min(max(((2u * y + 1u) * params.half_row) >> 8u, 0x8000u) - 0x8000u, (params.bands - 1u) << 16u);
    let band = place >> 16u;
    let next = min(band + 1u, params.bands - 1u);
    var later = 0u;
    for (var byte = 0u; byte < 4u; byte++) {
        later |= below(vec2(32u * id.x + 8u * byte, y), place & 0xffffu) << (8u * byte);
    }

    let word = id.y * params.row_words + id.x;
    for (var step = 0u; step < params.step_count; step++) {
        let own = sources[picks[step * params.bands + band] * params.channel_words + word];
        let other = sources[picks[step * params.bands + next] * params.channel_words + word];
        planes[params.first_word + step * params.plane_words + word] = (own & ~later) | (other & later);
    }
}
