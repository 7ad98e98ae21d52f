//! Tables that are kept on the device.

use std::sync::OnceLock;

use bytemuck::Pod;

use super::{Gpu, Storage};
use crate::Result;

/// A table that is uploaded to the GPU once, and serves every frame.
#[derive(Default)]
pub(crate) struct Resident(OnceLock<Storage>);

impl Resident {
    pub fn get<T: Pod>(&self, gpu: &Gpu, table: impl FnOnce() -> Vec<T>) -> Result<&Storage> {
        if let Some(storage) = self.0.get() {
            return Ok(storage);
        }
        let storage = gpu.upload(&table())?;
        Ok(self.0.get_or_init(|| storage))
    }
}
