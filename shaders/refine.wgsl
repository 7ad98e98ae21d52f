// One Jacobi step towards the sub-pixel vectors. src/motion/refine.rs explains it. An invocation takes one block.

// import luma
// import matching

const TIE_BITS = 10u;
const EDGE = 64;
const FASTEST = 255 * FINE;

@group(0) @binding(1) var<storage> measured: array<Measured>;
@group(0) @binding(2) var<storage> vectors: array<vec2<i32>>;
@group(0) @binding(3) var<storage, read_write> refined: array<vec2<i32>>;

fn times(small: i32, large: i32, bits: u32) -> i32 {
    return small * (large >> bits) + ((small * (large & ((1 << bits) - 1))) >> bits);
}

// Rounds towards zero.
fn quotient(dividend: i32, divisor: i32) -> i32 {
    return sign(dividend) * i32(u32(abs(dividend)) / u32(divisor));
}

fn solve(xx: i32, xy: i32, yy: i32, least: i32, wanted: vec2<i32>) -> vec2<i32> {
    let pivot = max(xx, yy) + least;
    let ordered = select(wanted, wanted.yx, xx < yy);
    let factor = quotient(xy << EQUATION_BITS, pivot);
    let rest = max(min(xx, yy) + least - ((factor * xy) >> EQUATION_BITS), least);
    let second = clamp(quotient(ordered.y - times(factor, ordered.x, EQUATION_BITS), rest), -2 * FASTEST, 2 * FASTEST);
    let solution = vec2(quotient(ordered.x - xy * second, pivot), second);
    return select(solution, solution.yx, xx < yy);
}

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = vec2<i32>(id.xy);
    let side = params.sides.x + i32(id.z);
    if any(at >= params.grid) {
        return;
    }
    let index = index_of(params.grid, side, at);
    let block = measured[index];
    var total = 0;
    var pull = vec2(0);
    for (var which = 0; which < 4; which++) {
        let neighbour = index_of(params.grid, side, at + near(which));
        let apart = abs(vectors[neighbour] - vectors[index]) >> vec2(2u);
        let tie = select(((EDGE * EDGE) << TIE_BITS) / (EDGE * EDGE + dot(apart, apart)), 0, neighbour == index);
        total += tie;
        pull += tie * (vectors[neighbour] - block.vector);
    }
    let least = times(block.smoothness, total, TIE_BITS) + (block.smoothness >> 9u) + 1;
    let pulled = vec2(times(block.smoothness, pull.x, TIE_BITS), times(block.smoothness, pull.y, TIE_BITS));
    let wanted = vec2(block.moments[3], block.moments[4]) + pulled;
    let offset = solve(block.moments[0], block.moments[1], block.moments[2], least, wanted);
    refined[index] = clamp(block.vector + offset, vec2(-FASTEST), vec2(FASTEST));
}
