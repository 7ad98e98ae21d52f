//! The definition of a batch's bytes: the rule, asked about every bit.

use super::batch::Batch;
use super::rule::Sample;
use crate::Light;

pub(super) fn run(batch: &Batch, light: &Light, planes: &mut [u8]) {
    let geometry = batch.geometry;
    planes.fill(0);
    for step in &batch.steps {
        let plane = &mut planes[step.plane * geometry.plane_bytes()..][..geometry.plane_bytes()];
        for (row, bytes) in plane.chunks_mut(geometry.row_bytes()).enumerate() {
            let (channel, y) = (row / geometry.height(), row % geometry.height());
            for (x, &light) in light.row(channel, y).iter().enumerate() {
                let carry = batch.carry.as_ref().map_or(0, |carry| carry.row(channel, y)[x]);
                if batch.rule.lit(Sample { light, carry, channel, x, y }, step) {
                    bytes[x / 8] |= 0x80 >> (x % 8);
                }
            }
        }
    }
}
