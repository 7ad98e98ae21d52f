// Counter-based random numbers, as in src/support/random.rs.

fn mix32(seed: u32) -> u32 {
    var x = (seed ^ (seed >> 16u)) * 0x7feb352du;
    x = (x ^ (x >> 15u)) * 0x846ca68bu;
    return x ^ (x >> 16u);
}

fn row_key(key: u32, y: u32) -> u32 {
    return mix32(key + y * 0x9e3779b9u);
}

// 16 bits.
fn noise(key_of_row: u32, x: u32) -> u32 {
    return mix32(key_of_row + x) >> 16u;
}
