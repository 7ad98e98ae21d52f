//! A screen's true mode, from what its system reports.

use winit::monitor::MonitorHandle;

use crate::FrameRate;

/// The refresh of a screen that reports so many millihertz.
///
/// Windows cuts off the fraction, as macOS does for some screens, so 59 stands for 59.94. XWayland's modes are
/// `made_up` by a formula that gives up to 1% less than the compositor's rate.
pub(super) fn refresh(millihertz: u32, made_up: bool) -> Option<FrameRate> {
    let (reported, is_usual) = (u64::from(millihertz), |hz: u64| hz.is_multiple_of(5) || hz.is_multiple_of(12));
    let (whole, is_whole) = (reported / 1000, reported.is_multiple_of(1000));
    if is_whole && !is_usual(whole) && is_usual(whole + 1) {
        FrameRate::new(1000 * (whole + 1), 1001).ok()
    } else if made_up {
        // A rate may also lie a little above its whole number.
        FrameRate::new((reported * 998).div_ceil(1_000_000), 1).ok()
    } else {
        FrameRate::new(reported, 1000).ok()
    }
}

/// Whether a screen of this `size` resamples, given the sizes of its `unscaled` modes where the system has others too.
pub(super) fn is_scaled(size: (u32, u32), unscaled: &[(u32, u32)]) -> bool {
    !unscaled.is_empty() && !unscaled.contains(&size)
}

/// In a scaled mode, macOS reports the size at which it draws, and not the panel's. Asked without options, it lists
/// only the other modes. winit's own list of them panics on a pixel format that it does not know.
#[cfg(target_os = "macos")]
pub(super) fn unscaled_sizes(monitor: &MonitorHandle) -> Vec<(u32, u32)> {
    let id = winit::platform::macos::MonitorHandleExtMacOS::native_id(monitor);
    let modes = core_graphics::display::CGDisplayMode::all_display_modes(id, std::ptr::null());
    modes.iter().flatten().map(|mode| (mode.pixel_width() as u32, mode.pixel_height() as u32)).collect()
}

#[cfg(not(target_os = "macos"))]
pub(super) fn unscaled_sizes(_: &MonitorHandle) -> Vec<(u32, u32)> {
    Vec::new()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refresh_comes_within_the_pace_of_the_truth_however_it_is_reported() {
        let is_near = |found: Option<FrameRate>, truth: f64| (found.unwrap().as_f64() / truth - 1.0).abs() < 0.0015;
        for truth in [23.976, 24.0, 25.0, 29.97, 50.0, 59.94, 59.951, 60.0, 60.02, 74.973, 119.88, 143.856, 164.96] {
            assert!(is_near(refresh(1000 * truth as u32, false), truth), "Windows at {truth}");
            assert_eq!(refresh((1000.0 * truth) as u32, false), FrameRate::new((1000.0 * truth) as u64, 1000).ok());
        }
        // The rates that VESA's CVT formula gives for 640x480, 800x600 and 1920x1080 at 60 Hz, and for 1080p at 120.
        for (reported, truth) in [(59_375, 60.0), (59_861, 60.0), (59_963, 60.0), (59_963, 59.94), (119_930, 120.0)] {
            assert!(is_near(refresh(reported, true), truth), "XWayland at {reported}");
        }
        assert_eq!([refresh(0, false), refresh(0, true)], [None; 2]);
    }

    #[test]
    fn a_size_that_no_mode_of_the_panel_has_is_scaled() {
        // A Retina panel of 2880x1800 that looks like 1440x900, and like 1680x1050.
        let modes = [(2880, 1800), (1680, 1050), (1440, 900)];
        assert_eq!([(2880, 1800), (3360, 2100)].map(|size| is_scaled(size, &modes)), [false, true]);
        assert!(!is_scaled((3360, 2100), &[]));
    }
}
