//! `-h` is for a beginner, and `--help` and the manual pages have everything.

use crate::support::Sandbox;

fn text(sandbox: &Sandbox, line: &str) -> String {
    String::from_utf8(sandbox.run(line)).unwrap()
}

#[test]
fn the_short_help_has_only_the_usual_options_and_points_to_the_long_one() {
    let sandbox = Sandbox::new();
    for (command, own, rare) in [("encode", "--output", "--resume"), ("play", "--to", "--reconnect")] {
        let [short, long] = ["-h", "--help"].map(|help| text(&sandbox, &format!("{command} {help}")));
        assert!(short.lines().count() <= 50 && short.contains("--help lists all"), "{short}");
        for option in [own, "--rate", "--dim", "--size", "--panel"] {
            assert!(short.contains(option) && long.contains(option), "{command} {option}");
        }
        for option in [rare, "--seed", "--emission", "--content-peak", "--monitor", "--backend"] {
            assert!(!short.contains(option) && long.contains(option), "{command} {option}");
        }
    }
}

#[test]
fn the_manual_pages_explain_the_options_that_the_short_help_leaves_out() {
    let sandbox = Sandbox::new();
    sandbox.run("man -o man");
    for page in ["man/pulseframe-encode.1", "man/pulseframe-play.1"] {
        assert!(String::from_utf8(sandbox.read(page)).unwrap().contains("Picks the mask offsets"), "{page}");
    }
}

#[test]
fn the_first_help_lists_every_command_once_under_its_job_and_its_example_runs() {
    let sandbox = Sandbox::new();
    let help = text(&sandbox, "-h");
    sandbox.run("man -o man");
    for page in sandbox.path("man").read_dir().unwrap() {
        let page = page.unwrap().file_name().into_string().unwrap();
        let Some(name) = page.strip_prefix("pulseframe-").filter(|name| !name.contains('-')) else { continue };
        let start = format!("  {} ", name.trim_end_matches(".1"));
        assert_eq!(help.lines().filter(|line| line.starts_with(&start)).count(), 1, "{name}: {help}");
    }
    let others = help.split_once("Other:\n").unwrap().1.lines().take_while(|line| !line.is_empty());
    assert_eq!(Vec::from_iter(others.filter_map(|line| line.split_whitespace().next())), ["completions", "man"]);

    for example in help.lines().filter_map(|line| line.strip_prefix("  pulseframe ")) {
        sandbox.run(example);
    }
    assert!(sandbox.path("card.png").is_file());
}

#[test]
fn the_short_help_of_sweep_fits_a_screen_and_has_an_example() {
    let sandbox = Sandbox::new();
    let [short, long] = ["-h", "--help"].map(|help| text(&sandbox, &format!("sweep {help}")));
    assert!(short.lines().count() <= 50 && short.contains("  pulseframe sweep "), "{short}");
    assert!(short.contains("--rates") && !short.contains("--moments") && long.contains("--moments"));
}
