//! Results and archives have the same bits in every floating-point mode, which the caller keeps.

use std::arch::asm;
use std::hint::black_box;
use std::process::Command;
use std::sync::Barrier;
use std::{env, thread};

use fmm_cache::{Cache, Complex64, Fmm, Helmholtz, Interaction, Kernel, Strengths};
use rayon::ThreadPoolBuilder;
use rayon::prelude::*;

use crate::points::{complexes, cube, moved};

// Flush-to-zero, rounding up, and traps on invalid operations, division by zero and overflow.
cfg_select! {
    target_arch = "x86_64" => {
        const MODES: [u64; 3] = [0x9fc0, 0x5f80, 0x1900];

        fn set_mode(mode: u64) {
            // SAFETY: the tests do no arithmetic of their own that depends on the mode.
            unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const mode) };
        }

        /// With the exception flags.
        fn mode() -> u64 {
            let mut mode = 0;
            // SAFETY: it writes the low four bytes of `mode`.
            unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut mode) };
            mode
        }
    }
    _ => {
        const MODES: [u64; 3] = [1 << 24, 1 << 22, 7 << 8];

        fn set_mode(mode: u64) {
            // SAFETY: the tests do no arithmetic of their own that depends on the mode.
            unsafe { asm!("msr fpcr, {}", in(reg) mode) };
        }

        fn mode() -> u64 {
            let mode: u64;
            // SAFETY: it only reads a register.
            unsafe { asm!("mrs {}, fpcr", out(reg) mode) };
            mode
        }
    }
}

/// 1/r, which divides by zero when the library asks whether it is singular.
struct Inverse;

impl Kernel for Inverse {
    type Scalar = f64;
    fn name(&self) -> &str {
        "inverse"
    }
    fn value(&self, d: [f64; 3]) -> f64 {
        d.iter().map(|x| x * x).sum::<f64>().sqrt().recip()
    }
}

/// Inputs, which are made in the standard mode.
struct Job {
    points: Vec<[f64; 3]>,
    targets: Vec<[f64; 3]>,
    charges: Vec<Complex64>,
}

impl Job {
    fn new() -> Self {
        let [points, targets] = [1500, 300].map(|count| moved(cube(count), 1.9, [0.0; 3]));
        Self { points, targets, charges: complexes(1500, 1) }
    }

    /// The ids of the archives and the bits of the results, from each method that computes.
    fn run(&self) -> (Vec<String>, Vec<u64>) {
        let directory = tempfile::tempdir().unwrap();
        let cache = Cache::open(directory.path()).unwrap();
        let in_memory = Fmm::new(Helmholtz::new(2.0)).tolerance(1e-2).root_width(2.0).depth(2);
        let fmm = in_memory.clone().cache(&cache);
        fmm.build().unwrap();
        fmm.clone().accuracy(3).build_for(&self.points, None).unwrap();
        let own = Fmm::new(Inverse).tolerance(1e-2).depth(2).cache(&cache);
        own.validate().unwrap();

        let (plan, strengths) =
            (fmm.plan(&self.points).unwrap(), Strengths::charges(&self.charges));
        assert!(!plan.report().levels.is_empty());
        let apart = in_memory.plan_with_targets(&self.points, &self.targets).unwrap();
        let operators = fmm.operators(0.5).unwrap();
        let mut local = vec![Complex64::ZERO; operators.nodes().len()];
        let pair = Interaction { source: 0, target: 0, t: [2, 1, 0] };
        operators.apply(&[pair], &self.charges[..local.len()], &mut local).unwrap();
        let results = [
            plan.evaluate(&self.charges).unwrap(),
            apart.evaluate_with(strengths).unwrap().values,
            plan.direct(strengths, &self.points).unwrap().values,
            plan.field(strengths).unwrap().at(&self.targets).unwrap().values,
            own.plan(&self.points).unwrap().evaluate(&self.charges).unwrap(),
            operators.weights([0.1, 0.2, -0.1]).into_iter().map(Complex64::from).collect(),
            local,
        ];
        let ids = cache.archives().unwrap().into_iter().map(|archive| archive.id).collect();
        (ids, results.iter().flatten().flat_map(|x| [x.re.to_bits(), x.im.to_bits()]).collect())
    }
}

#[test]
fn the_first_mode_flushes_to_zero() {
    let halved = thread::spawn(|| {
        set_mode(MODES[0]);
        black_box(black_box(f64::MIN_POSITIVE) / 2.0).to_bits()
    });
    assert_eq!(halved.join().unwrap(), 0);
}

#[test]
fn a_caller_in_any_mode() {
    let job = Job::new();
    let expected = job.run();
    for hostile in MODES {
        let call = || {
            set_mode(hostile);
            let before = mode();
            let found = job.run();
            assert_eq!(mode(), before);
            found
        };
        assert!(
            thread::scope(|scope| scope.spawn(call).join().unwrap()) == expected,
            "{hostile:x}"
        );
    }
}

#[test]
fn a_pool_whose_workers_are_in_any_mode() {
    let job = Job::new();
    let expected = job.run();
    for hostile in MODES {
        let builder = ThreadPoolBuilder::new().num_threads(2);
        let pool = builder.start_handler(move |_| set_mode(hostile)).build().unwrap();
        let before = pool.broadcast(|_| mode());
        assert!(pool.install(|| job.run()) == expected, "{hostile:x}");
        assert_eq!(pool.broadcast(|_| mode()), before);
    }
}

/// There is one global pool, so this test runs itself again in a process of its own.
#[test]
fn a_global_pool_that_started_in_another_mode() {
    let Ok(index) = env::var("HOSTILE_MODE") else {
        let name = thread::current().name().unwrap().to_owned();
        for index in 0..MODES.len() {
            let mut again = Command::new(env::current_exe().unwrap());
            let ran = again.args(["--exact", &name]).env("HOSTILE_MODE", index.to_string());
            let said = String::from_utf8(ran.output().unwrap().stdout).unwrap();
            assert!(said.contains("1 passed"), "mode {index}: {said}");
        }
        return;
    };
    let hostile = MODES[index.parse::<usize>().unwrap()];
    ThreadPoolBuilder::new().start_handler(move |_| set_mode(hostile)).build_global().unwrap();
    let (job, standard) = (Job::new(), ThreadPoolBuilder::new().build().unwrap());
    assert!(job.run() == standard.install(|| job.run()));
}

#[test]
fn workers_that_all_want_one_archive_build_it_once() {
    for hostile in [None, Some(MODES[0])] {
        let directory = tempfile::tempdir().unwrap();
        let cache = Cache::open(directory.path()).unwrap();
        let fmm = Fmm::new(Helmholtz::new(2.0)).accuracy(4).root_width(1.0).depth(2).cache(&cache);
        let start = move |_| hostile.into_iter().for_each(set_mode);
        let pool = ThreadPoolBuilder::new().num_threads(3).start_handler(start).build().unwrap();
        let jobs = (0..24).into_par_iter().with_max_len(1);
        assert_eq!(pool.install(|| jobs.map(|_| fmm.build().unwrap().misses).sum::<usize>()), 1);
    }
}

#[test]
fn a_worker_that_is_blocked_is_not_waited_for() {
    let (pool, both) = (ThreadPoolBuilder::new().num_threads(2).build().unwrap(), Barrier::new(2));
    pool.broadcast(|worker| {
        both.wait();
        if worker.index() == 0 {
            let plan = Fmm::new(Inverse).plan(&[[0.0; 3], [0.0, 0.0, 2.0]]).unwrap();
            assert_eq!(plan.evaluate(&[2.0, 4.0]).unwrap(), [2.0, 1.0]);
        }
        both.wait();
    });
}
