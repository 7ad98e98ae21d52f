//! A bad photograph gets one line that names it.

use super::bench::{BLACK, Camera, Panel, Photo};
use super::{FIT, RGB, Session};

impl Session {
    fn mono() -> Self {
        Self::new(Panel::new(40, 30, &[1.0]), "dimming = 'gating'", &Camera::mono(), "tif")
    }

    /// With `bad` in place of the photograph of this `name`, the fit names that one and the `cause`, and writes nothing.
    #[track_caller]
    fn assert_refused(&self, name: &str, bad: &Photo, cause: &str) {
        let file = format!("photos/{name}.tif");
        bad.save(&self.sandbox, &file);
        let output = self.sandbox.command(FIT).output().unwrap();
        let error = String::from_utf8(output.stderr).unwrap();
        assert!(error.starts_with(&format!("error: {file}: ")) && error.contains(cause), "{name}, {cause}: {error}");
        assert_eq!((output.status.code(), error.lines().count()), (Some(1), 1));
        assert!(!self.sandbox.path("new.toml").exists() && !self.sandbox.path("new.gains.npy").exists());
        self.photos[name].save(&self.sandbox, &file);
    }

    fn lit(&self) -> impl Iterator<Item = (&String, &Photo)> {
        self.photos.iter().skip(1)
    }
}

#[test]
fn a_missing_photograph_is_named() {
    let session = Session::mono();
    std::fs::remove_file(session.sandbox.path("photos/05-lattice-c.tif")).unwrap();
    assert!(session.sandbox.fail(FIT, 1).contains("05-lattice-c.*: this photograph is missing"));
    session.sandbox.write("photos/05-lattice-c.CR2", "raw");
    assert!(session.sandbox.fail(FIT, 1).contains("05-lattice-c.CR2: this kind of file is not read"));
}

#[test]
fn a_clipped_photograph_is_named_wherever_the_camera_clips() {
    let session = Session::mono();
    for (name, photo) in session.lit() {
        session.assert_refused(name, &photo.map(|code| 40.0 * code), "clipped at 65535");
        session.assert_refused(name, &photo.map(|code| code.min(2500.0)), "clipped at 2500");
    }
}

#[test]
fn a_photograph_that_moved_is_named_even_if_by_a_whole_period_of_the_lattice() {
    let session = Session::mono();
    for (name, photo) in session.lit() {
        for (right, down) in [(3, 0), (6, 1), (0, 14)] {
            session.assert_refused(name, &photo.moved(right, down), "moved");
        }
    }
    session.assert_refused("03-lattice-a", &session.photos["03-lattice-a"].moved(0, 2), "moved");
    session.assert_refused("03-lattice-a", &session.photos["04-lattice-b"], "another pattern");
}

#[test]
fn a_photograph_without_a_panel_is_named() {
    let session = Session::mono();
    let (dark, wall) =
        (&session.photos["01-black"], Camera { exposure: 1500.0, ..Camera::mono() }.flat(&session.panel));
    for (name, _) in session.lit() {
        for bad in [dark, &wall, &dark.map(|_| 0.0)] {
            session.assert_refused(name, bad, "no panel");
        }
    }
    session.assert_refused("01-black", &session.photos["08-high-load"], "must show the dark panel");
}

#[test]
fn a_photograph_at_another_exposure_is_named() {
    let session = Session::mono();
    for (name, photo) in session.lit() {
        session.assert_refused(name, &photo.map(|code| BLACK + 1.4 * (code - BLACK)), "times the light");
    }
}

#[test]
fn each_channel_of_an_rgb_panel_is_checked() {
    let session = Session::new(Panel::new(30, 20, &RGB), "", &Camera::default(), "tif");
    for name in ["07-dots-green", "16-lattice-blue-d", "19-pulses"] {
        session.assert_refused(name, &session.photos[name].moved(7, 0), "moved");
    }
}

#[test]
fn patterns_of_another_profile_and_existing_results_are_refused() {
    let Session { sandbox, .. } = Session::mono();
    sandbox.write("new.toml", "mine");
    assert!(sandbox.fail("calibrate fit patterns photos -o new.toml", 1).contains("new.toml: the file exists"));
    assert!(sandbox.fail("calibrate fit photos patterns -o other.toml", 1).contains("it has no panel.toml"));
    sandbox.write("patterns/panel.toml", "width = 40\nheight = 30\n");
    assert!(sandbox.fail(FIT, 1).contains("09-pulses.pdm: this is not the pattern"));
    assert_eq!(sandbox.read("new.toml"), b"mine");
}
