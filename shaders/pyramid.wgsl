// A level of a picture's luma pyramid: src/motion/pyramid.rs and detail.rs.
//
// An invocation makes one word, and a workgroup a tile of 64 × 16 pixels.

// import channel
// import luma

struct Sizes {
    source: vec2<i32>,
    level: vec2<i32>,
}

const TILE = 16;
// The side of the box filter. A tile needs so many more pixels across and down.
const BOX = 16;
const WIDE = TILE + BOX / 4;

@group(0) @binding(0) var<uniform> sizes: Sizes;
@group(0) @binding(1) var<storage, read_write> level: array<u32>;
// For `luma`, the channels of the light.
@group(0) @binding(2) var<storage> red: array<vec2<u32>>;
@group(0) @binding(3) var<storage> green: array<vec2<u32>>;
@group(0) @binding(4) var<storage> blue: array<vec2<u32>>;
// For `halve`, the level below.
@group(0) @binding(2) var<storage> below: array<u32>;

// The luma around a tile, and the sums of its columns: those of a word's even pixels and of its odd ones, in 16 bits.
var<workgroup> tile: array<array<u32, WIDE>, TILE + BOX>;
var<workgroup> columns: array<array<vec2<u32>, WIDE>, TILE>;

fn first_pixel(id: vec3<u32>) -> vec2<i32> {
    return vec2(4 * i32(id.x), i32(id.y));
}

// Stores four pixels from `left` on. At the picture's edge they are repeated into the padding too.
fn store(kind: u32, left: vec2<i32>, pixels: vec4<u32>) {
    let last = sizes.level - 1;
    let start = select(left, vec2(-LUMA_PAD), left == vec2(0));
    let end = select(left, last + LUMA_PAD, left + vec2(3, 0) >= last);
    let origin = i32(luma_window(sizes.level, kind, vec2(0)));
    for (var x = start.x; x <= end.x; x += 4) {
        let own = clamp(x + vec4(0, 1, 2, 3), vec4(0), vec4(last.x)) - left.x;
        let word = pixels[own.x] | (pixels[own.y] << 8u) | (pixels[own.z] << 16u) | (pixels[own.w] << 24u);
        for (var y = start.y; y <= end.y; y++) {
            level[(origin + y * i32(luma_stride(sizes.level)) + x) / 4] = word;
        }
    }
}

fn four_samples(words: vec2<u32>) -> vec4<u32> {
    return (words.xxyy >> vec4(0u, 16u, 0u, 16u)) & vec4(0xffffu);
}

@compute @workgroup_size(TILE, TILE)
fn luma(@builtin(global_invocation_id) id: vec3<u32>) {
    let left = first_pixel(id);
    if all(left < sizes.level) {
        let at = locate(left, sizes.level).x / 2u;
        let light = four_samples(red[at]) / 4u + four_samples(green[at]) / 2u + four_samples(blue[at]) / 4u;
        store(PLAIN, left, min(min(light / 16u, light / 64u + 12u), min(light / 256u + 60u, light / 512u + 128u)));
    }
}

@compute @workgroup_size(TILE, TILE)
fn halve(@builtin(global_invocation_id) id: vec3<u32>) {
    let left = first_pixel(id);
    if all(left < sizes.level) {
        let upper = luma_window(sizes.source, PLAIN, 2 * left) / 4u;
        let lower = upper + luma_stride(sizes.source) / 4u;
        let words = vec4(below[upper], below[upper + 1u], below[lower], below[lower + 1u]);
        let pairs = (words & vec4(0xff00ffu)) + ((words >> vec4(8u)) & vec4(0xff00ffu));
        store(PLAIN, left, (four_samples(pairs.xy + pairs.zw) + 2u) / 4u);
    }
}

@compute @workgroup_size(TILE, TILE)
fn detail(
    @builtin(global_invocation_id) id: vec3<u32>,
    @builtin(local_invocation_id) own: vec3<u32>,
    @builtin(local_invocation_index) invocation: u32,
) {
    let corner = first_pixel(id - own) - BOX / 2;
    for (var at = i32(invocation); at < WIDE * (TILE + BOX); at += TILE * TILE) {
        // A word that lies further out than the padding is not used.
        let place = min(corner + vec2(4 * (at % WIDE), at / WIDE), vec2((sizes.level.x + BOX) & ~3, sizes.level.y));
        let row = luma_window(sizes.level, PLAIN, vec2(-LUMA_PAD, place.y));
        tile[at / WIDE][at % WIDE] = level[(row + u32(place.x + LUMA_PAD)) / 4u];
    }
    workgroupBarrier();
    for (var at = i32(invocation); at < WIDE * TILE; at += TILE * TILE) {
        var sums = vec2(0u);
        for (var y = 0; y < BOX; y++) {
            sums += (vec2(tile[at / WIDE + y][at % WIDE]) >> vec2(0u, 8u)) & vec2(0xff00ffu);
        }
        columns[at / WIDE][at % WIDE] = sums;
    }
    workgroupBarrier();
    let left = first_pixel(id);
    if all(left < sizes.level) {
        let leaving = four_samples(columns[own.y][own.x]).xzyw;
        let coming = four_samples(columns[own.y][own.x + 4u]).xzyw;
        let between = columns[own.y][own.x + 1u] + columns[own.y][own.x + 2u] + columns[own.y][own.x + 3u];
        // The box of each next pixel loses a column on the left, and gains one on the right.
        let steps = vec4<i32>(coming) - vec4<i32>(leaving);
        let sum = i32(dot(leaving + four_samples(between), vec4(1u)));
        let sums = sum + vec4(0, steps.x, steps.x + steps.y, steps.x + steps.y + steps.z);
        let pixels = pixels_of(tile[own.y + BOX / 2][own.x + BOX / 8]);
        store(DETAIL, left, vec4<u32>(clamp(pixels + 96 - ((sums * 192) >> vec4(16u)), vec4(0), vec4(255))));
    }
}
