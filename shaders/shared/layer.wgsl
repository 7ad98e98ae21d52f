// The layers of an interpolated picture, as layers.wgsl hands them to interpolate.wgsl: src/interpolate/layers.rs.
//
// The first layers of all cells come first, in raster order, then their second ones, and so on. A layer is nine words:
//
//     0        its offset, in two signed halves
//     1        likewise, the whole pixels from the first frame to the second, if it holds both
//     2 to 8   a byte for the weight of each point, then one for its source, and one for the count of the cell's layers

const LAYER_WORDS = 9u;
const PHASES = 32;
const CELL = 16;
const POINTS = 5;
const FULL_WEIGHT = 128;

const FROM_FIRST = 0u;
const FROM_SECOND = 1u;
const FROM_BOTH = 2u;

fn cells_of(size: vec2<i32>) -> vec2<i32> {
    return (size + CELL / 2 + CELL - 1) / CELL;
}

// The first word of a cell's `nth` layer.
fn layer_start(size: vec2<i32>, cell: vec2<i32>, nth: u32) -> u32 {
    let cells = cells_of(size);
    return u32((i32(nth) * cells.y + cell.y) * cells.x + cell.x) * LAYER_WORDS;
}

fn vector_of(word: u32) -> vec2<i32> {
    return vec2(i32(word << 16u), i32(word)) >> vec2(16u);
}

fn word_of_vector(vector: vec2<i32>) -> u32 {
    return (u32(vector.x) & 0xffffu) | (u32(vector.y) << 16u);
}
