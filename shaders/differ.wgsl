// How two frames differ: src/interpolate/still.rs.

// import luma

// The blocks side by side that a workgroup of `luma` takes.
const BLOCKS = 16u;
const BLOCK = 16u;

@group(0) @binding(0) var<uniform> size: vec2<i32>;
@group(0) @binding(1) var<storage> first: array<vec4<u32>>;
@group(0) @binding(2) var<storage> second: array<vec4<u32>>;
// It must start as 0.
@group(0) @binding(3) var<storage, read_write> difference: atomic<u32>;

var<workgroup> sads: array<atomic<u32>, BLOCKS>;
var<workgroup> largest: atomic<u32>;

// The largest SAD of any block of plain luma. An invocation takes a row of a block, which is one vector.
@compute @workgroup_size(BLOCKS, BLOCK)
fn luma(@builtin(global_invocation_id) id: vec3<u32>, @builtin(local_invocation_id) own: vec3<u32>) {
    if i32(id.x * BLOCK) < size.x {
        let at = luma_window(size, PLAIN, vec2<i32>(id.xy * vec2(BLOCK, 1u)) - vec2(0, i32(own.y))) + own.y * luma_stride(size);
        let a = first[at / 16u];
        let b = second[at / 16u];
        atomicAdd(&sads[own.x], sad_of_four(a.x, b.x) + sad_of_four(a.y, b.y) + sad_of_four(a.z, b.z) + sad_of_four(a.w, b.w));
    }
    workgroupBarrier();
    if own.y == 0u {
        atomicMax(&largest, atomicLoad(&sads[own.x]));
    }
    workgroupBarrier();
    if all(own.xy == vec2(0u)) {
        atomicMax(&difference, atomicLoad(&largest));
    }
}

// 1 if any sample of a channel of light differs. An invocation takes eight, unless another has found one already.
@compute @workgroup_size(32, 8)
fn light(@builtin(global_invocation_id) id: vec3<u32>) {
    let left = size.x - 8 * i32(id.x);
    if left <= 0 || i32(id.y) >= size.y || atomicLoad(&difference) != 0u {
        return;
    }
    let at = id.y * ((u32(size.x) + 31u) / 32u * 4u) + id.x;
    let even = select(vec4(0u), vec4(0xffffu), vec4(0, 2, 4, 6) < vec4(left));
    let odd = select(vec4(0u), vec4(0xffff0000u), vec4(1, 3, 5, 7) < vec4(left));
    if any(((first[at] ^ second[at]) & (even | odd)) != vec4(0u)) {
        atomicStore(&difference, 1u);
    }
}
