// The mask of a scheme that has one.

// import modulate

// 16-bit thresholds. Each row goes on into its next tile, to a multiple of 8 and 8 more.
@group(0) @binding(2) var<storage> mask: array<vec4<u32>>;

// Eight thresholds from a place rightwards. The place is less than twice the mask's size.
fn load_mask(place: vec2<u32>) -> Eight {
    let within = select(place, place - params.mask_size, place >= params.mask_size);
    let at = within.y * ((params.mask_size.x + 15u) / 8u) + within.x / 8u;
    return window(mask[at], mask[at + 1u], within.x);
}

// The thresholds of an invocation's pixels. `origin` has the mask's offset in x and y as 16-bit halves.
fn load_mask_from(place: Place, origin: u32) -> Eight {
    return load_mask(vec2(place.x + (origin & 0xffffu), place.y + (origin >> 16u)) % params.mask_size);
}
