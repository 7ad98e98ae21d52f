// HLG's OOTF and the change of primaries, in place: `Gamut::light_of` in src/color/gamut.rs.
//
// An invocation converts eight pixels.

// import samples

struct Params {
    // For each channel: the weights of red, green and blue.
    matrix: array<vec4<i32>, 3>,
    // Vectors in a channel of `light`.
    vectors: u32,
    // Fraction bits of the matrix.
    bits: u32,
    // 1 if `tables` starts with HLG's gains and its tone curve.
    hlg: u32,
    // 1 if a last curve follows.
    finish: u32,
}

// Four pixels.
struct Pixels {
    red: vec4<u32>,
    green: vec4<u32>,
    blue: vec4<u32>,
}

@group(0) @binding(0) var<uniform> params: Params;
// Tables of 65,536 entries, two to a word.
@group(0) @binding(1) var<storage> tables: array<u32>;
// 16-bit samples, channel after channel.
@group(0) @binding(2) var<storage, read_write> light: array<vec4<u32>>;

fn look_up(table: u32, value: vec4<u32>) -> vec4<u32> {
    let word = table * 32768u + value / 2u;
    return (vec4(tables[word.x], tables[word.y], tables[word.z], tables[word.w]) >> (value % 2u * 16u)) & vec4(0xffffu);
}

fn tone(scene: vec4<u32>, gain: vec4<u32>) -> vec4<u32> {
    return look_up(1u, (scene * gain + 0x8000u) >> vec4(16u));
}

fn channel(weights: vec4<i32>, pixels: Pixels) -> vec4<u32> {
    let sum = weights.x * vec4<i32>(pixels.red) + weights.y * vec4<i32>(pixels.green) + weights.z * vec4<i32>(pixels.blue);
    let mixed = vec4<u32>(clamp((sum + (1 << (params.bits - 1u))) >> vec4(params.bits), vec4(0), vec4(65535)));
    if params.finish == 1u {
        return look_up(2u * params.hlg, mixed);
    }
    return mixed;
}

fn convert(given: Pixels) -> Pixels {
    var pixels = given;
    if params.hlg == 1u {
        let luminance = (17216u * given.red + 44434u * given.green + 3886u * given.blue + 0x8000u) >> vec4(16u);
        let gain = look_up(0u, luminance);
        pixels = Pixels(tone(given.red, gain), tone(given.green, gain), tone(given.blue, gain));
    }
    return Pixels(channel(params.matrix[0], pixels), channel(params.matrix[1], pixels), channel(params.matrix[2], pixels));
}

@compute @workgroup_size(256)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x < params.vectors {
        let at = id.x + vec3(0u, 1u, 2u) * params.vectors;
        let red = unpack(light[at.x]);
        let green = unpack(light[at.y]);
        let blue = unpack(light[at.z]);
        let even = convert(Pixels(red.even, green.even, blue.even));
        let odd = convert(Pixels(red.odd, green.odd, blue.odd));
        light[at.x] = even.red | (odd.red << vec4(16u));
        light[at.y] = even.green | (odd.green << vec4(16u));
        light[at.z] = even.blue | (odd.blue << vec4(16u));
    }
}
