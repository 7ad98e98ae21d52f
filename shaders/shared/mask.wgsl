// The mask of a scheme that has one.

// import modulate

// 16-bit thresholds. Each row goes on into its next tile, to a multiple of 8 and 32 more.
@group(0) @binding(3) var<storage> mask: array<vec4<u32>>;

// The thresholds from a place rightwards. The place is less than twice the mask's size.
fn load_mask(place: vec2<u32>) -> Run {
    let within = select(place, place - params.mask_size, place >= params.mask_size);
    let at = within.y * ((params.mask_size.x + 39u) / 8u) + within.x / 8u;
    let vectors = array(mask[at], mask[at + 1u], mask[at + 2u], mask[at + 3u], mask[at + 4u]);
    return Run(
        window(vectors[0], vectors[1], within.x),
        window(vectors[1], vectors[2], within.x),
        window(vectors[2], vectors[3], within.x),
        window(vectors[3], vectors[4], within.x),
    );
}

// The thresholds of an invocation's pixels. `origin` has the mask's offset in x and y as 16-bit halves.
fn load_mask_from(place: Place, origin: u32) -> Run {
    return load_mask(vec2(place.x + (origin & 0xffffu), place.y + (origin >> 16u)) % params.mask_size);
}
