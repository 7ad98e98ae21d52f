// Predictors for the second frame's blocks, from the vectors of the first. src/motion/project.rs explains them. An
// invocation takes one block.

// import luma
// import matching

const PART_BITS = 10u;
const BIAS = 512;
const BEST_RANK = 4095u;

@group(0) @binding(1) var<storage> measured: array<Measured>;
// All 0 at first.
@group(0) @binding(2) var<storage, read_write> offers: array<atomic<u32>>;
@group(0) @binding(3) var<storage, read_write> predictors: array<vec2<i32>>;

@compute @workgroup_size(8, 8)
fn scatter(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = vec2<i32>(id.xy);
    if all(at < params.grid) {
        let block = &measured[index_of(params.grid, 0, at)];
        let vector = (*block).vector / FINE;
        let rank = BEST_RANK - min(256u * (*block).residual / ((*block).contrast + 64u), BEST_RANK - 1u);
        let offer = (rank << (2u * PART_BITS)) | u32(((vector.x + BIAS) << PART_BITS) | (vector.y + BIAS));
        atomicMax(&offers[index_of(params.grid, 0, at + ((vector + BLOCK / 2) >> vec2(4u)))], offer);
    }
}

@compute @workgroup_size(8, 8)
fn gather(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = vec2<i32>(id.xy);
    if all(at < params.grid) {
        let index = index_of(params.grid, 0, at);
        let offer = atomicLoad(&offers[index]);
        let offered = vec2<i32>(vec2(offer >> PART_BITS, offer) % (1u << PART_BITS)) - BIAS;
        predictors[index_of(params.grid, 1, at)] = -select(offered, measured[index].vector / FINE, offer == 0u);
    }
}
