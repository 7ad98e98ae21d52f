// A sparse 2-D FIR kernel along a motion: src/compensate/stencil.rs. The importing shader supplies `signed_at`.

// A stencil's range in `pairs`.
struct Span {
    start: u32,
    end: u32,
    shift: u32,
}

// Three for each motion, by role.
@group(0) @binding(1) var<storage> spans: array<Span>;
// An offset and two weights, each as the signed halves of a word.
@group(0) @binding(2) var<storage> pairs: array<vec2<u32>>;

// Motions count from 1.
fn convolve(motion: u32, role: u32, place: vec2<i32>) -> i32 {
    let span = spans[3u * (motion - 1u) + role];
    var sum = 1 << (span.shift - 1u);
    for (var index = span.start; index < span.end; index++) {
        let at = place + signed_halves(pairs[index].x);
        sum += dot(signed_halves(pairs[index].y), vec2(signed_at(at), signed_at(at + vec2(1, 0))));
    }
    return clamp(sum >> span.shift, -32768, 32767);
}
