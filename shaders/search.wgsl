// Predictive block matching. src/motion/search.rs explains it and its constants.
//
// A workgroup takes one block, and searches in rounds. Its invocations add up the SADs of all candidates of a round, and
// then reduce them to the lowest cost.

// import compare

const MOST_DISTANCE = 4;
const POOR = 4;
// The rounds: the predictors, the full search around the best of them, and then the steps of the diamond search.
const PREDICTORS = 0;
const SQUARE = 1;
const MOST_ROUNDS = 5;
// The widest full search has a range of ±7.
const MOST_TRIED = 225;

@group(0) @binding(3) var<storage> predictors: array<vec2<i32>>;
@group(0) @binding(4) var<storage, read_write> found: array<vec2<i32>>;

// The predictors of the block itself and of its four near neighbours. Then come those of the four far ones, or in a pass
// with a diamond search on a coarse level the zero vector.
var<workgroup> candidates: array<vec2<i32>, 9>;
var<workgroup> sums: array<atomic<u32>, MOST_TRIED>;
// For each round, ~(cost << 8 | candidate), so that the maximum is the first of the cheapest. 0 is none.
var<workgroup> winners: array<atomic<u32>, MOST_ROUNDS>;

fn penalty(vector: vec2<i32>) -> i32 {
    var roughness = 0;
    for (var which = 1; which <= 4; which++) {
        let apart = abs(vector - candidates[which]);
        roughness += min(apart.x + apart.y, MOST_DISTANCE);
    }
    return roughness * params.side / 4;
}

fn tried(turn: i32, index: i32, best: vec2<i32>) -> vec2<i32> {
    if turn == PREDICTORS {
        let skips_near = params.side == BLOCK;
        return select(candidates[index], candidates[0], skips_near && agree(candidates[index], candidates[0], params.scale));
    }
    if turn == SQUARE {
        let side = 2 * params.radius + 1;
        return best + vec2(index % side, index / side) - params.radius;
    }
    return best + near(index);
}

@compute @workgroup_size(INVOCATIONS)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    let at = vec2<i32>(group.xy);
    let side = params.sides.x + i32(group.z);
    let invocation = i32(local);
    let smooths = params.steps == 0;
    if invocation < select(5, 9, smooths) {
        let far = 4 * vec2((invocation + 3) & 1, ((invocation + 3) >> 1u) & 1) - 2;
        let offset = select(select(near(invocation - 1), far, invocation > 4), vec2(0), invocation == 0);
        let coarser = u32(any(params.grid != params.prior_grid));
        candidates[invocation] = params.scale * predictors[index_of(params.prior_grid, side, (at >> vec2(coarser)) + offset)];
    }
    let row = invocation % params.side;
    let own = row_at(side, row_start(DETAIL, at * params.side, row));
    workgroupBarrier();

    var best = vec2(0);
    var best_cost = 0x7fffffff;
    // How many vectors the round tries. That is none once the diamond has stopped.
    var count = select(select(6, 5, params.side == BLOCK), 9, smooths);
    for (var turn = 0; turn < select(2 + params.steps, 1, smooths); turn++) {
        for (var index = invocation / params.side; index < count; index += INVOCATIONS / params.side) {
            add_sad(index, own, 1 - side, row_start(DETAIL, at * params.side + tried(turn, index, best), row));
        }
        workgroupBarrier();
        for (var index = invocation; index < count; index += INVOCATIONS) {
            let cost = i32(atomicExchange(&sums[index], 0u)) + penalty(tried(turn, index, best));
            atomicMax(&winners[turn], ~u32((cost << 8u) | index));
        }
        workgroupBarrier();
        let winner = ~atomicLoad(&winners[turn]);
        let improves = count > 0 && i32(winner >> 8u) < best_cost;
        if improves {
            best = tried(turn, i32(winner & 0xffu), best);
            best_cost = i32(winner >> 8u);
        }
        count = select(0, 4, improves || turn == SQUARE);
        if turn == PREDICTORS {
            count = select(0, (2 * params.radius + 1) * (2 * params.radius + 1), best_cost > POOR * params.side * params.side);
        }
    }
    if invocation == 0 {
        found[index_of(params.grid, side, at)] = best;
    }
}
