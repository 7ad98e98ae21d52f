// SADs between the pyramid levels that pyramid.wgsl writes. The importing shader supplies their `params.size`, and
// `word_of`, which reads from one of its pictures by number.

const BLOCK = 16;
const CONTRAST_OFFSET = 3;
const INVOCATIONS = 64;

// Four pixels in a row. The picture is extended by repeating its edge pixels.
fn four_pixels(picture: i32, at: vec2<i32>) -> vec4<i32> {
    let xs = clamp(at.x + vec4(0, 1, 2, 3), vec4(0), vec4(params.size.x - 1));
    let bytes = vec4<u32>(clamp(at.y, 0, params.size.y - 1) * ((params.size.x + 3) & ~3) + xs);
    // Each lies in the word of the first or in that of the last.
    let places = bytes / 4u;
    let words = select(vec4(word_of(picture, places.w)), vec4(word_of(picture, places.x)), places == vec4(places.x));
    return vec4<i32>((words >> (bytes % 4u * 8u)) & vec4(0xffu));
}

// The SAD between `length` pixels of the first of two `pictures`, and those displaced by `vector` in the second.
fn row_sad(pictures: vec2<i32>, left: vec2<i32>, length: i32, vector: vec2<i32>) -> i32 {
    var parts = vec4(0);
    for (var x = 0; x < length; x += 4) {
        parts += abs(four_pixels(pictures.x, left + vec2(x, 0)) - four_pixels(pictures.y, left + vec2(x, 0) + vector));
    }
    return dot(parts, vec4(1));
}
