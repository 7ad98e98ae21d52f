use proptest::prelude::*;

use super::*;
use crate::types::testing::cases;

fn ms(ms: u64) -> Duration {
    Duration::from_millis(ms)
}

fn config(policy: Policy) -> Config {
    Config { policy, ..Config::default() }
}

/// Runs rows of `time_ms,x,y,width,height,hint`, with spaces between them.
fn run(rows: &str, config: &Config, prepare_ms: u64) -> Timeline {
    let trace = Trace::parse(&format!("time_ms,x,y,width,height,hint\n{}", rows.replace(' ', "\n"))).unwrap();
    Timeline::new(&trace, config, &Controller { prepare: ms(prepare_ms), ..Controller::default() }).unwrap()
}

/// Each update's start in milliseconds, and its requests.
fn starts(timeline: &Timeline) -> Vec<(u128, Vec<u64>)> {
    timeline.runs().iter().map(|run| (run.driving.start.as_millis(), run.update.requests.clone())).collect()
}

fn waits(timeline: &Timeline) -> Vec<u128> {
    timeline.waits().iter().map(|wait| wait.planned.as_millis()).collect()
}

#[test]
fn a_collision_is_redone_when_the_running_update_ends() {
    let timeline = run("0,0,0,99,99 0,50,50,99,99 10,99,0,9,9", &config(Policy::Immediate), 0);
    assert_eq!(starts(&timeline), [(0, vec![0]), (10, vec![2]), (990, vec![1])]);
    let totals = timeline.totals();
    assert_eq!((totals.collisions, totals.mean_latency, totals.max_latency), (1, ms(1320), ms(1980)));
}

#[test]
fn a_request_at_the_very_end_of_an_update_does_not_collide() {
    assert_eq!(run("0,0,0,99,99 990,0,0,99,99", &config(Policy::Immediate), 0).totals().collisions, 0);
}

#[test]
fn idle_time_costs_no_energy_and_is_not_busy() {
    let totals = run("500,0,0,99,99 10500,0,0,99,99", &Config { wait: Some(ms(10)), ..Config::default() }, 0).totals();
    assert_eq!((totals.busy, totals.total), (ms(1980), ms(11_000)));
    assert!((totals.energy_mj - (1.98 * 400.0 + 2.0 * 400.0)).abs() < 1e-9);
}

#[test]
fn a_group_starts_together_once_all_of_it_is_prepared() {
    assert_eq!(starts(&run("0,0,0,99,99 9,200,0,99,99", &Config::default(), 30)), [(210, vec![0]), (210, vec![1])]);
}

#[test]
fn a_pen_stroke_passes_at_once_and_leaves_the_tuning_alone() {
    let timeline =
        run("0,0,0,99,99 40,0,0,99,99 90,500,0,8,8 120,500,99,64,64,pen 5000,0,0,99,99", &Config::default(), 0);
    assert_eq!(starts(&timeline)[..3], [(90, vec![2]), (120, vec![3]), (150, vec![0, 1])]);
    assert_eq!(waits(&timeline), [150, 60]);
}

#[test]
fn a_pen_stroke_takes_along_the_held_region_under_it() {
    let timeline = run("0,0,0,99,99 0,200,0,99,99 20,5,5,8,8", &Config::default(), 0);
    assert_eq!(starts(&timeline), [(20, vec![0, 2]), (150, vec![1])]);
}

#[test]
fn the_last_request_hint_ends_the_wait() {
    assert_eq!(starts(&run("0,0,0,99,99 30,0,0,99,99,last", &Config::default(), 0)), [(30, vec![0, 1])]);
    assert_eq!(starts(&run("0,0,0,99,99 30,500,0,8,8,last", &Config::default(), 0)), [(30, vec![1]), (30, vec![0])]);
}

#[test]
fn a_wait_that_a_lone_request_shortened_grows_again() {
    let timeline = run("0,0,0,99,99 5000,0,0,99,99 5100,0,0,99,99 9000,0,0,99,99", &Config::default(), 0);
    assert_eq!(waits(&timeline), [150, 20, 20, 120]);
}

#[test]
fn an_endless_burst_neither_starves_the_panel_nor_spoils_the_next_wait() {
    let rows: String =
        (0..600).map(|step| step * 100).chain([90_000]).map(|time| format!("{time},0,0,99,99 ")).collect();
    assert_eq!(waits(&run(&rows, &Config::default(), 0)).last(), Some(&2000));
    let timeline = run(&rows, &Config { fast_then_clean: true, ..Config::default() }, 0);
    assert_eq!((timeline.runs()[1].update.mode, timeline.runs()[1].driving.start), (Mode::Clean, ms(10_150)));
}

#[test]
fn an_overlapping_region_waits_for_all_that_are_ahead_in_the_pipeline() {
    let timeline = run("0,0,0,9,9 0,20,0,9,9 0,40,0,9,9 0,5,5,9,9", &config(Policy::Pipeline), 100);
    assert_eq!(starts(&timeline), [(100, vec![0]), (1090, vec![1]), (1090, vec![2]), (2180, vec![3])]);
    assert_eq!(timeline.totals().collisions, 1);
}

#[test]
fn a_flood_of_regions_is_merged_but_none_is_lost() {
    let rows: String = (0..5000).map(|at| format!("0,{},{},40,40 ", at % 100 * 50, at / 100 * 50)).collect();
    for policy in [Policy::Immediate, Policy::Coalesce, Policy::Pipeline] {
        let timeline = run(&rows, &config(policy), 0);
        assert!(timeline.runs().len() <= 4096 + 16);
        assert_eq!(timeline.runs().iter().map(|run| run.update.requests.len()).sum::<usize>(), 5000);
    }
}

#[test]
fn a_driver_that_polls_late_or_reports_wrongly_does_no_harm() {
    let mut scheduler = Scheduler::new(&Config::default()).unwrap();
    let rect = Rect::new(0, 0, 99, 99).unwrap();
    scheduler.request(ms(0), rect, Hint::None);
    scheduler.request(Duration::MAX, rect, Hint::None);
    assert!(matches!(scheduler.poll(ms(0)), Some(Action::Prepare(update)) if update.requests == [0]));
    scheduler.finished(0);
    scheduler.prepared(7);
    assert_eq!(scheduler.poll(Duration::MAX), None);
}

fn timelines() -> impl Strategy<Value = (Trace, Config, Timeline)> {
    let pause = prop_oneof![Just(0), 0..40u64, 0..40u64, 0..600u64];
    let hint = prop_oneof![6 => Just(Hint::None), 1 => Just(Hint::Last), 1 => Just(Hint::Pen)];
    let requests = prop::collection::vec((pause, [0..40usize, 0..40, 1..20, 1..20], hint), 1..50);
    let policy = prop::sample::select(vec![Policy::Immediate, Policy::Coalesce, Policy::Pipeline]);
    let config = (policy, 1..6usize, prop::option::of(0..400u64), any::<bool>());
    let times = (prop_oneof![Just(0), 0..80u64], 1..500u64, 1..200u64);
    (requests, config, times).prop_map(
        |(requests, (policy, engines, wait, fast_then_clean), (prepare, update, fast))| {
            let mut time = Duration::ZERO;
            let requests = requests.into_iter().map(|(pause, [x, y, width, height], hint)| {
                time += ms(pause);
                Request { time, rect: Rect::new(x, y, width, height).unwrap(), hint }
            });
            let trace = Trace(requests.collect());
            let config = Config { policy, engines, wait: wait.map(ms), pen_pixels: 20, fast_then_clean };
            let controller =
                Controller { prepare: ms(prepare), update: ms(update), fast: ms(fast), ..Controller::default() };
            let timeline = Timeline::new(&trace, &config, &controller).unwrap();
            (trace, config, timeline)
        },
    )
}

/// Judged pixel by pixel, not by the scheduler's own test.
fn share_a_pixel(a: Rect, b: Rect) -> bool {
    a.columns().any(|x| b.columns().contains(&x)) && a.rows().any(|y| b.rows().contains(&y))
}

fn showing(timeline: &Timeline, request: usize) -> impl Iterator<Item = &Run> {
    timeline.runs().iter().filter(move |run| run.update.requests.contains(&(request as u64)))
}

proptest! {
    #![proptest_config(cases(1500))]

    #[test]
    fn every_request_is_shown_clean_whole_and_after_it_was_made((trace, _, timeline) in timelines()) {
        for (number, request) in trace.requests().iter().enumerate() {
            prop_assert!(showing(&timeline, number).any(|run| run.update.mode == Mode::Clean));
            for Run { update, preparing, driving, .. } in showing(&timeline, number) {
                prop_assert_eq!(update.rect.union(request.rect), update.rect);
                prop_assert!(request.time <= preparing.start && preparing.end <= driving.start && !driving.is_empty());
            }
        }
    }

    #[test]
    fn overlapping_requests_are_shown_in_their_order((trace, _, timeline) in timelines()) {
        let starts = |request| showing(&timeline, request).map(|run| run.driving.start);
        for (later, request) in trace.requests().iter().enumerate() {
            for earlier in (0..later).filter(|&earlier| share_a_pixel(trace.requests()[earlier].rect, request.rect)) {
                prop_assert!(starts(earlier).min() <= starts(later).min());
                prop_assert!(starts(earlier).max() <= starts(later).max());
            }
        }
    }

    #[test]
    fn no_pixel_and_no_engine_is_in_two_updates_at_once((_, config, timeline) in timelines()) {
        for (place, a) in timeline.runs().iter().enumerate() {
            prop_assert!(a.engine < config.engines);
            for b in &timeline.runs()[..place] {
                // A region is prepared from the old greys, so the update before it must be over by then.
                prop_assert!(!share_a_pixel(a.update.rect, b.update.rect) || b.driving.end <= a.preparing.start);
                if a.driving.start < b.driving.end && b.driving.start < a.driving.end {
                    prop_assert_ne!(a.engine, b.engine);
                    prop_assert!(config.policy != Policy::Pipeline || a.driving == b.driving);
                }
            }
        }
    }
}
