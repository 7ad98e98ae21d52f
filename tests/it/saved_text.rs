//! Traces, tables and profiles as spreadsheets and old editors save them.

use pulseframe::epaper::schedule::Trace;
use pulseframe::panel::Profile;
use pulseframe::{Result, Transfer};

use crate::support::Sandbox;

const ERRORS: [&str; 9] = ["#N/A", "#NV", "#N/D", "#Н/Д", "#DIV/0!", "#NAME?", "#¡VALOR!", "#####", "Err:502"];

/// The microseconds of the requests.
fn times(separator: char, rows: &str) -> Result<Vec<u128>> {
    let trace = Trace::parse(&format!("time_ms;x;y;width;height\n{rows}").replace(';', &separator.to_string()))?;
    Ok(trace.requests().iter().map(|request| request.time.as_micros()).collect())
}

fn table(text: &str) -> Result<Transfer> {
    let sandbox = Sandbox::new();
    sandbox.write("panel.toml", "width = 8\nheight = 8\ntransfer_table = 'light.csv'");
    sandbox.write("light.csv", text);
    Ok(Profile::load(sandbox.path("panel.toml"))?.transfer.unwrap())
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(outcome: Result<T>, line: usize, words: &str) {
    let error = outcome.unwrap_err().to_string();
    assert!(error.contains(&format!("line {line}: ")) && error.contains(words), "{error}");
}

#[test]
fn a_cell_with_an_error_is_refused_with_its_line_and_a_comment_is_not() {
    for error in ERRORS {
        assert_refused(times(';', &format!("0;0;0;9;9\n{error};0;0;9;9\n5;0;0;9;9")), 3, error);
        assert_refused(times(',', &format!("0;0;0;9;{error}")), 2, error);
        assert_refused(table(&format!("code,light\n0,0\n{error},5\n255,9")), 3, error);
        assert_refused(table(&format!("code;light\n0;0\n128;{error}\n255;9")), 3, error);
        assert_refused(table(&format!("0\n{error}\n9")), 2, error);
    }
    for first in ["#N/A", "n/a", "~1", "０．５", "\"\""] {
        assert_refused(table(&format!("light\n{first}\n5\n9")), 2, first.trim_matches('"'));
    }
    assert_eq!(table("Run 2\nlight\n(mW)\n5\n9").unwrap(), Transfer::Table([0, 65_535].into()));
    let comments = "########\n## Run 2\n#TODO\n#5;0;0;9;9\n# why?\n";
    assert_eq!(times(';', &format!("{comments}1;0;0;9;9")).unwrap(), [1000]);
    assert_eq!(table(&format!("{comments}0,0 #dark\n1,9 # I/O")).unwrap(), Transfer::Table([0, 65_535].into()));
}

#[test]
fn a_mark_that_may_part_thousands_is_refused_unless_the_file_shows_it_to_be_decimal() {
    for separator in [';', '\t'] {
        assert_refused(times(separator, "0;0;0;9;9\n1.250;0;0;9;9"), 3, "write 1250 or 1.2500");
        assert_refused(times(separator, "0,5;0;0;9;9\n1.250;0;0;9;9"), 3, "thousands");
        assert_eq!(times(separator, "0.000;0;0;9;9\n1.250;0;0;9;9").unwrap(), [0, 1250]);
        assert_eq!(times(separator, "0,5;0;0;9;9\n1,250;0;0;9;9").unwrap(), [500, 1250]);
    }
    assert_eq!(times(',', "0;0;0;9;9\n1.250;0;0;9;9").unwrap(), [0, 1250]);
    assert_refused(times(',', "0;0;0;1.000;9"), 2, "width: the point in '1.000'");
    assert_refused(times(',', "1.76E+12;0;0;9;9"), 2, "lost its last digits");

    assert_refused(table("0;0\n1;0,5\n2;1.250"), 3, "thousands");
    assert_refused(table("0,0\n1,1\n2,\"1,250\""), 3, "thousands");
    for text in ["0;0\n1;0,25\n2;1,250", "0,0\n1,1.000\n2,5.000"] {
        assert_eq!(table(text).unwrap(), Transfer::Table([0, 13_107, 65_535].into()));
    }
}

#[test]
fn thousands_that_cannot_be_decimals_are_read() {
    // 290.1 is a fifth of 1,450.5.
    let fifth = Transfer::Table([0, 13_107, 65_535].into());
    for white in ["1,450.5", "1 450,5", "1.450,5", "1'450.5", "1\u{a0}450.5", "1\u{202f}450,5"] {
        for rows in ["0;0\n1;290,1\n2;X", "0\t0\n1\t290.1\n2\tX", "0,0\n1,290.1\n2,\"X\"", "light\n0\n290.1\nX"] {
            assert_eq!(table(&rows.replace('X', white)).unwrap(), fifth, "{white} in {rows}");
        }
        assert_eq!(times(';', &format!("{white};0;0;9;9")).unwrap(), [1_450_500]);
    }
    assert_eq!(table("0,0\n1,290.1\n2,1 450.5").unwrap(), fifth);
    assert_eq!(times(';', "1 450;0;0;9;9\n1,234,567;0;0;9;9").unwrap(), [1_450_000, 1_234_567_000]);
    assert_eq!(times(';', "1,200;0;0;9;9\n1,450.5;0;0;9;9").unwrap(), [1_200_000, 1_450_500]);
    assert_eq!(table("0;0\n1;1.000,0\n2;5.000").unwrap(), fifth);
    for wrong in ["1,45.5", "1 45,5", "1,450,5", "1.450.5", "1,450.500,5"] {
        assert_refused(table(&format!("0;0\n1;{wrong}")), 2, "is not a number");
    }
}

#[test]
fn a_row_of_units_is_passed_over_unless_they_are_other_units() {
    for units in ["ms;px;px;px;px", "[ms];-;-;-;-", "(ms);;;;"] {
        assert_eq!(times(',', &format!("{units}\n2;0;0;9;9")).unwrap(), [2000]);
    }
    assert_refused(times(',', "s;px;px;px;px\n2;0;0;9;9"), 2, "'s' is not a number");
    assert_refused(times(',', "ms;mm;mm;mm;mm\n2;0;0;9;9"), 2, "is not a number");
    assert_eq!(table("light,code\ncd/m2,-\n0,0\n1,1\n5,2").unwrap(), Transfer::Table([0, 13_107, 65_535].into()));
}

#[test]
fn a_profile_may_give_measurements_with_decimals() {
    let profile = Profile::from_bytes(b"width = 8\nheight = 8\npeak = 450.5\nled_shares = [0.4, 0.45, 0.15]").unwrap();
    assert_eq!((profile.peak, profile.led_shares), (Some(451), Some([400, 450, 150])));
}

#[test]
fn a_profiles_control_characters_are_never_printed() {
    let sandbox = Sandbox::new();
    sandbox.write("p.toml", "name = \"a\\u001b[2Jb\\u009bc\\nd\"\nwidth = 8\nheight = 8");
    assert!(String::from_utf8(sandbox.run("plan --panel p.toml")).unwrap().starts_with("a [2Jb c d: 8x8"));
    assert_eq!(sandbox.json("plan --panel p.toml")["name"], "a [2Jb c d");
    for line in [r#"fit = "\u001b""#, r#""\u001b" = 1"#] {
        let error = Profile::from_bytes(format!("width = 8\nheight = 8\n{line}").as_bytes()).unwrap_err();
        assert!(!error.to_string().contains(char::is_control), "{error:?}");
    }
}

#[test]
fn a_profile_in_a_legacy_code_page_is_told_to_be_saved_as_utf_8() {
    let profile = |line: &[u8]| Profile::from_bytes(&[b"width = 64\n", line, b"\nheight = 32"].concat());
    // In Shift JIS the second byte of the first character is a backslash.
    for line in [&b"name = \"\x95\x5c\x8e\xa6\""[..], b"name = \"\xc9cran\"", b"name = '#2 \xc9cran'"] {
        assert_refused(profile(line), 2, "save the file as UTF-8");
    }
    assert_eq!(profile(b"name = \"A\" # 5 \xb5m").unwrap().name, "A");
}
