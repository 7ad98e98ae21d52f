// Small steps on blocks and their vectors: src/motion/grid.rs, flow.rs and mask.rs.

struct Block {
    // In Q4.
    vector: vec2<i32>,
    confidence: u32,
    unused: u32,
    // 8 × 8 weights in Q4, a byte each.
    mask: array<u32, 16>,
}

const BLOCK = 16;
const PATCH = 4;
const SUBPIXELS = 16;
const FULL_WEIGHT = 16u;
const LEAST_CONTRAST = 512u;

// The place of the block nearest to `at`, in a buffer that holds a grid for each side.
fn index_of(grid: vec2<i32>, side: i32, at: vec2<i32>) -> i32 {
    let nearest = clamp(at, vec2(0), grid - 1);
    return (side * grid.y + nearest.y) * grid.x + nearest.x;
}

fn agree(a: vec2<i32>, b: vec2<i32>, pixel: i32) -> bool {
    return all(abs(a - b) <= vec2(pixel));
}

// Divides by `unit`, and rounds halves away from zero.
fn rounded(vector: vec2<i32>, unit: i32) -> vec2<i32> {
    return sign(vector) * ((abs(vector) + unit / 2) / unit);
}

fn confidence_of(residual: u32, contrast: u32) -> u32 {
    return min(FULL_WEIGHT * (3u * contrast - min(4u * residual, 3u * contrast)) / max(contrast, 1u), FULL_WEIGHT);
}

fn is_confident(residual: u32, contrast: u32) -> bool {
    return contrast > 0u && 8u * residual <= 5u * contrast;
}
