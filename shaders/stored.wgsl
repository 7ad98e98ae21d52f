// The drawing of light that lies in memory: see shared/tile.wgsl.

// import samples

struct Stored {
    // The channel's first vector, and the vectors in a row.
    first: u32,
    stride: u32,
    // The rows of the picture that are there.
    top: u32,
    rows: u32,
}

@group(1) @binding(0) var<uniform> stored: Stored;
@group(1) @binding(1) var<storage> stored_light: array<vec4<u32>>;

fn light_of(x: u32, y: u32) -> Eight {
    let row = min(y - stored.top, stored.rows - 1u);
    return unpack(stored_light[stored.first + row * stored.stride + min(x / 8u, stored.stride - 1u)]);
}
