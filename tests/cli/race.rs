//! Real processes that race on a cold cache.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::os::unix::process::ExitStatusExt;
use std::process::Child;
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use crate::reference::*;
use crate::sandbox::*;

const JOBS: usize = 8;

fn start(sandbox: &Sandbox, job: usize) -> Child {
    let line =
        format!("eval points.csv --acc 6 --depth 2 --threads 2 -o {job}.csv --report {job}.json");
    sandbox.command(&line).spawn().unwrap()
}

fn assert_right(sandbox: &Sandbox, job: usize, exact: &Rows) {
    assert_close(&parse_csv(&sandbox.read(&format!("{job}.csv"))), exact, 2e-5);
}

#[test]
fn eight_processes_build_the_archive_once() {
    let points = random(1, 1500, 4);
    let (sandbox, exact) = (Sandbox::with_points(&points), laplace(&points));
    let children: Vec<Child> = (0..JOBS).map(|job| start(&sandbox, job)).collect();
    let outputs: Vec<_> = children.into_iter().map(|child| child.wait_with_output()).collect();
    let mut counts = Vec::new();
    for (job, output) in outputs.into_iter().enumerate() {
        expect(output.unwrap(), 0);
        assert_right(&sandbox, job, &exact);
        counts.push(hits_and_misses(&sandbox.json(&format!("{job}.json"))));
    }
    counts.sort();
    assert_eq!(counts, [vec![(0, 1)], vec![(1, 0); JOBS - 1]].concat());
    assert_has(&sandbox.ok("verify").out, &["1 sound archive"]);
}

#[test]
fn survivors_of_kills_and_gc_are_right_and_leave_a_sound_cache() {
    let points = random(2, 1500, 4);
    let exact = laplace(&points);
    // The kills are spread over the time that a cold run takes on this machine.
    let (alone, started) = (Sandbox::with_points(&points), Instant::now());
    expect(start(&alone, 0).wait_with_output().unwrap(), 0);
    let span = started.elapsed();

    let (mut rng, mut killed) = (fastrand::Rng::with_seed(3), 0);
    for round in 0..6 {
        let sandbox = Sandbox::with_points(&points);
        let mut children: Vec<Child> = (0..JOBS).map(|job| start(&sandbox, job)).collect();
        let mut victims: Vec<usize> = (0..JOBS).collect();
        rng.shuffle(&mut victims);
        victims.truncate(5);
        let outputs = thread::scope(|scope| {
            let jobs = scope.spawn(|| {
                for &victim in &victims {
                    thread::sleep(span.mul_f64(0.1 * f64::from(round) * rng.f64()));
                    children[victim].kill().unwrap();
                }
                children
                    .into_iter()
                    .map(|child| child.wait_with_output().unwrap())
                    .collect::<Vec<_>>()
            });
            while !jobs.is_finished() {
                sandbox.ok("gc --max-size 0 --threads 1");
            }
            jobs.join().unwrap()
        });
        for (job, output) in outputs.into_iter().enumerate() {
            if victims.contains(&job) && output.status.signal() == Some(9) {
                killed += 1;
            } else {
                expect(output, 0);
                assert!(sandbox.path(&format!("{job}.csv")).exists());
            }
            // Also a victim's result is whole, if it is there at all.
            if sandbox.path(&format!("{job}.csv")).exists() {
                assert_right(&sandbox, job, &exact);
            }
        }
        sandbox.ok("verify");
    }
    assert!(killed > 0);
}

#[test]
fn a_waiter_says_why_and_takes_over_from_a_builder_that_is_gone() {
    let sandbox = Sandbox::new();
    sandbox.ok("build --acc 2 --cache-dir other");
    let key = sandbox.files("other/v1/recipes").into_keys().next().unwrap();
    fs::create_dir_all(sandbox.path("cache/v1/locks")).unwrap();
    let lock =
        File::create(sandbox.path("cache/v1/locks").join(key).with_extension("lock")).unwrap();
    lock.lock().unwrap();

    let mut waiter = sandbox.command("build --acc 2").spawn().unwrap();
    let (messages, (sender, receiver)) = (waiter.stderr.take().unwrap(), mpsc::channel());
    thread::spawn(move || sender.send(BufReader::new(messages).lines().next()));
    let first = receiver.recv_timeout(Duration::from_secs(60));
    drop(lock);
    assert_has(&expect(waiter.wait_with_output().unwrap(), 0).out, &["built 1 archive"]);
    assert_has(&first.unwrap().unwrap().unwrap(), &["waiting for another process"]);
}
