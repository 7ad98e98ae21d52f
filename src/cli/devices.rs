//! `pulseframe devices`, and keeping the GPU's drivers off the terminal.

use serde_json::{Value, json};

use super::Console;
use crate::gpu::{self, Adapter};
use crate::{Backend, Result};

/// List the processor, the GPUs and the screens, and say which each back end takes
///
/// PULSEFRAME_GPU chooses an adapter, by its number or a part of its name. PULSEFRAME_SIMD lowers
/// the instruction set.
#[derive(clap::Args)]
pub struct Args {}

pub fn run(_: Args, console: Console) -> Result<()> {
    let (instructions, threads) = (Backend::instruction_set()?, rayon::current_num_threads());
    let adapters = gpu::adapters();
    // The list is what a user needs to mend a wrong PULSEFRAME_GPU, so that is no failure here.
    let chosen = Adapter::choose(&adapters);
    let auto = Backend::Auto.resolve()?;

    let architecture = std::env::consts::ARCH;
    let mut text =
        format!("cpu    {architecture}, {instructions}, {threads} thread{}\n", if threads == 1 { "" } else { "s" });
    for (index, Adapter { name, kind, api, driver, .. }) in adapters.iter().enumerate() {
        text += &format!("gpu {index}  {name}: {kind}, {api}, {driver}\n");
    }
    let (screens, lines) = screens();
    text += &lines;
    text += &format!("\n--backend auto takes {auto}");
    text += &match chosen {
        Ok(index) if adapters[index].is_hardware() => {
            format!(", or for a long job gpu {index} if that proves faster\n")
        }
        _ => "\n".to_owned(),
    };
    text += &match &chosen {
        Ok(index) => format!("--backend gpu takes gpu {index}"),
        Err(error) => format!("--backend gpu fails: {error}"),
    };

    let describe = |adapter: &Adapter| {
        let Adapter { name, kind, api, driver, .. } = adapter;
        json!({ "name": name, "kind": kind.to_string(), "hardware": adapter.is_hardware(), "api": api, "driver": driver })
    };
    let report = json!({
        "cpu": { "architecture": architecture, "instructions": instructions, "threads": threads },
        "adapters": adapters.iter().map(describe).collect::<Vec<_>>(),
        "screens": screens,
        "chosen_adapter": chosen.ok(),
        "auto": auto.to_string(),
    });
    console.report(&report, text)
}

/// The screens as JSON and as lines. A machine without a desktop has none, which is no failure here.
#[cfg(feature = "screen")]
fn screens() -> (Vec<Value>, String) {
    let screens = match crate::screen::screens() {
        Ok(screens) => screens,
        Err(error) => return (Vec::new(), format!("no screen: {error}\n")),
    };
    let line = |(index, screen): (usize, &crate::screen::Screen)| {
        let unknown = if screen.refresh.is_none() { ", no refresh rate reported" } else { "" };
        format!("screen {index}  {screen}{unknown}{}\n", if screen.primary { ", main" } else { "" })
    };
    (screens.iter().map(crate::job::words::screen).collect(), screens.iter().enumerate().map(line).collect())
}

#[cfg(not(feature = "screen"))]
fn screens() -> (Vec<Value>, String) {
    Default::default()
}

/// Stops two kinds of stray message. A library may do neither, since both affect the whole process.
///
/// # Safety
///
/// It changes the environment, so no other thread may be running.
pub unsafe fn quieten_drivers() {
    // Mesa's layer that orders the adapters asks Wayland, which complains where there is no desktop.
    let has_session = std::env::var_os("XDG_RUNTIME_DIR").is_some_and(|path| std::path::Path::new(&path).is_absolute());
    if cfg!(target_os = "linux") && !has_session && std::env::var_os("MESA_VK_DEVICE_SELECT").is_none() {
        // SAFETY: the caller has no other thread.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
    // wgpu reports a device that is lost during a wait by a panic, which the library turns into an error.
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !panic.payload_as_str().is_some_and(|message| message.starts_with("Error in Device::poll")) {
            report(panic);
        }
    }));
}
