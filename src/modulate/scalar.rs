//! The definition of a batch's bytes: the rule, asked about every bit.

use super::batch::Batch;
use super::rule::Sample;
use crate::support::buffer::Pool;
use crate::{Planes, Result};

pub(super) fn run(batch: &Batch, pool: &Pool) -> Result<Planes> {
    let mut planes = pool.take(batch.bytes())?;
    let (geometry, light) = (batch.geometry, batch.picture.whole()?);
    planes.fill(0);
    for (pass, step) in batch.passes.iter().flat_map(|pass| batch.steps_of(pass).iter().map(move |step| (pass, step))) {
        let (channel, start) =
            (pass.channel, step.plane * geometry.plane_bytes() + pass.target * geometry.channel_bytes());
        for (y, bytes) in planes[start..][..geometry.channel_bytes()].chunks_mut(geometry.row_bytes()).enumerate() {
            for (x, &light) in light.row(channel, y).iter().enumerate() {
                let carry = batch.carry.as_ref().map_or(0, |carry| carry.row(channel, y)[x]);
                let sample = Sample { light, carry, channel, x, y };
                let step =
                    pass.stagger.as_ref().map_or(*step, |stagger| stagger.step(&sample, step, geometry.height()));
                if pass.rule.lit(sample, &step) {
                    bytes[x / 8] |= 0x80 >> (x % 8);
                }
            }
        }
    }
    Ok(batch.planes(planes))
}
