// The drawing of a corrected picture: see src/correct/correction.rs, and shared/tile.wgsl.

// import samples

struct Corrected {
    // The vectors in a row, and the picture's rows.
    stride: u32,
    rows: u32,
    // The rows of the factors, which is 0 if there are none. The last serves all further ones.
    factor_rows: u32,
    // The same for the curves, and the pieces in each.
    curve_rows: u32,
    pieces: u32,
}

@group(1) @binding(0) var<uniform> corrected: Corrected;
@group(1) @binding(1) var<storage> uncorrected: array<vec4<u32>>;
// Laid out as the light, in 1/32,768.
@group(1) @binding(2) var<storage> factors: array<vec4<u32>>;
// Each piece has its end in the low half, and its cut in the high one.
@group(1) @binding(3) var<storage> curves: array<u32>;

fn multiplied(light: vec4<u32>, factor: vec4<u32>) -> vec4<u32> {
    return min((light * factor + 0x4000u) >> vec4(15u), vec4(0xffffu));
}

fn light_of(x: u32, y: u32) -> Eight {
    let column = min(x / 8u, corrected.stride - 1u);
    var light = unpack(uncorrected[min(y, corrected.rows - 1u) * corrected.stride + column]);
    if corrected.factor_rows > 0u {
        let own = unpack(factors[min(y, corrected.factor_rows - 1u) * corrected.stride + column]);
        light = Eight(multiplied(light.even, own.even), multiplied(light.odd, own.odd));
    }
    let first = min(y, corrected.curve_rows - 1u) * corrected.pieces;
    var drive = light;
    var below = Eight(vec4(0u), vec4(0u));
    for (var nth = 0u; nth < corrected.pieces; nth++) {
        let piece = curves[first + nth];
        let reached = Eight(min(light.even, vec4(piece & 0xffffu)), min(light.odd, vec4(piece & 0xffffu)));
        drive.even -= ((reached.even - below.even) * (piece >> 16u)) >> vec4(16u);
        drive.odd -= ((reached.odd - below.odd) * (piece >> 16u)) >> vec4(16u);
        below = reached;
    }
    return drive;
}
