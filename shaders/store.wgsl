// Writes one channel of a drawing to memory.

// import tile

// The vectors in a row, and the rows.
@group(0) @binding(0) var<uniform> extent: vec2<u32>;
@group(0) @binding(1) var<storage, read_write> written: array<vec4<u32>>;

@compute @workgroup_size(TILE_COLUMNS, TILE_ROWS)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let samples = light_of(8u * id.x, id.y);
    if all(id.xy < extent) {
        written[id.y * extent.x + id.x] = samples.even | (samples.odd << vec4(16u));
    }
}
