// Turns 24 planes into an RGB picture, as src/export/rgb24/pack.rs does. An invocation makes four pixels.

struct Params {
    // Words in a plane.
    plane_words: u32,
    // A bit for each plane that holds anything. The others are dark, whatever their words are.
    lit: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
// Sorted by the bit that they take: red 0 to 7, then green, then blue. Rows are padded to whole words.
@group(0) @binding(1) var<storage> planes: array<u32>;
// Red in the lowest byte, in rows padded to 32.
@group(0) @binding(2) var<storage, read_write> pixels: array<vec4<u32>>;

@compute @workgroup_size(256)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let word = id.x / 8u;
    if word >= params.plane_words {
        return;
    }
    // The leftmost pixel is the top bit of the lowest byte.
    let places = (id.x % 8u * 4u + vec4(0u, 1u, 2u, 3u)) ^ vec4(7u);
    var colors = vec4(0u);
    for (var bit = 0u; bit < 24u; bit++) {
        colors |= ((vec4(planes[bit * params.plane_words + word]) >> places) & vec4(1u)) << vec4(bit);
    }
    pixels[id.x] = colors & vec4(params.lit);
}
