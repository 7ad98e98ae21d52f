// For kernels that take their light from a drawing: src/gpu/drawing.rs.
//
// A drawing is a second file, which has its bindings in group 1 and defines
//
//     fn light_of(x: u32, y: u32) -> Eight
//
// to give eight samples of one channel, from an `x` that is a multiple of 8. A workgroup covers a tile of 256 x 8
// pixels that starts on multiples of those. All its invocations call `light_of`, even those outside the picture, so a
// drawing may use barriers. Workgroup memory does not start as zeros.

// import samples

// Invocations across and down. Neighbours in a row read adjacent vectors.
const TILE_COLUMNS = 32u;
const TILE_ROWS = 8u;
