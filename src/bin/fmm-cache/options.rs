//! The groups of options that several commands share.

use std::path::PathBuf;

use clap::Args;
use fmm_cache::{Access, AnyKernel, Cache, CacheMode, Compression, Fmm, Lattice, Variant};

use crate::failure::Failure;
use crate::log::Verbosity;
use crate::parse;

/// The kernels, for the end of a command's help.
pub const KERNELS: &str = "\
Kernels:
  laplace                  1/(4πr)
  helmholtz:k=2+0.1i       exp(ikr)/(4πr)
  yukawa:kappa=2           exp(−κr)/(4πr)
  power:n=4                r^−n
  gauss:sigma=0.5          exp(−r²/(2σ²))
  imq:c=0.1,n=1            (r² + c²)^(−n/2)
  multiquadric:c=0.1       √(r² + c²)
  linear, cubic            r, r³
  matern:nu=1.5,l=0.3      Matérn for ν = 0.5, 1.5 or 2.5, with K(0) = 1
  thin-plate, log          r² ln r, −ln r/(2π)
  'formula:erf(r)/r'       any expression in r, or in x, y and z, the components of d
  stokes                   (I/r + d dᵀ/r³)/(8π), with d = x − y
  rpy:a=0.1                the Rotne–Prager–Yamakawa mobility of spheres of radius a
  kelvin:nu=0.3            ((3 − 4ν) I/r + d dᵀ/r³)/(16π(1 − ν))";

#[derive(Debug, Args)]
#[command(next_help_heading = "Options of every command")]
pub struct Global {
    /// The cache [default: FMM_CACHE_DIR, else fmm-cache in the user's cache directory]
    #[arg(long, global = true, value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    cache_dir: Option<PathBuf>,
    /// Read archives into memory, for file systems where mapping them is unsafe
    #[arg(long, global = true)]
    no_mmap: bool,
    /// The number of threads [default: one for each processor]
    #[arg(long, global = true, value_name = "N", value_parser = parse::threads)]
    threads: Option<usize>,
    /// Say what is read and built, and how long it takes
    #[arg(short, long, global = true, overrides_with = "verbose")]
    verbose: bool,
    /// Show no warnings and no progress
    #[arg(short, long, global = true, conflicts_with = "verbose")]
    quiet: bool,
}

impl Global {
    pub fn verbosity(&self) -> Verbosity {
        match (self.quiet, self.verbose) {
            (true, _) => Verbosity::Quiet,
            (_, true) => Verbosity::Verbose,
            _ => Verbosity::Normal,
        }
    }

    /// Starts the pool now, because rayon would panic if it failed to later.
    pub fn start_threads(&self, default: Option<usize>) -> Result<(), Failure> {
        let pool =
            rayon::ThreadPoolBuilder::new().num_threads(self.threads.or(default).unwrap_or(0));
        pool.build_global().map_err(|error| {
            Failure::new(format!("cannot start the threads: {error}"))
                .hint("ask for fewer with --threads")
        })
    }

    pub fn cache(&self, mode: CacheMode) -> Result<Cache, Failure> {
        let cache = match &self.cache_dir {
            _ if mode == CacheMode::Off => Cache::off(),
            Some(directory) => Cache::open(directory)?,
            None => Cache::open_default()?,
        };
        let access = if self.no_mmap { Access::Read } else { Access::Map };
        Ok(cache.with_mode(mode).with_access(access))
    }

    /// The cache for a command that looks after it. A mistyped path must not pass for an empty one.
    pub fn existing_cache(&self) -> Result<Cache, Failure> {
        let cache = self.cache(CacheMode::ReadWrite)?;
        if let Some(directory) = cache.directory().filter(|directory| !directory.exists()) {
            tracing::warn!("the cache {} does not exist yet", directory.display());
        }
        Ok(cache)
    }
}

/// `--periodic`.
#[derive(Clone, Copy, Debug)]
pub enum Periodic {
    Given(Lattice),
    FromFile,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Tree")]
pub struct Tree {
    /// Repeat the sources in a cube L, a box A,B,C (inf for a free axis), along vectors
    /// 'AX,AY,AZ;BX,BY,BZ;CX,CY,CZ', or in the cell of POINTS with `file`
    #[arg(long, value_name = "CELL", value_parser = parse::periodic, allow_hyphen_values = true)]
    #[arg(help_heading = "Input")]
    pub periodic: Option<Periodic>,
    /// A root box of exactly this width [default: fitted to the points]
    #[arg(long = "box", value_name = "W", value_parser = parse::width)]
    pub root_width: Option<f64>,
    /// A uniform tree with its leaves at this level [default: an adaptive tree]
    #[arg(long, value_name = "D", value_parser = parse::depth)]
    depth: Option<usize>,
    /// Split cells that hold more points than this [default: from a model of the costs]
    #[arg(long, value_name = "N", value_parser = parse::leaf_size, conflicts_with = "depth")]
    leaf_size: Option<usize>,
}

/// What a sum gives beside its values.
#[derive(Clone, Copy, Debug, Args)]
pub struct Extras {
    /// Also give the gradient at each target
    #[arg(long)]
    gradient: bool,
    /// Also give the gradient and the second derivatives of a scalar kernel's sum
    #[arg(long)]
    hessian: bool,
    /// Also give the pressure of a Stokes flow
    #[arg(long)]
    pressure: bool,
}

/// How `eval` runs and what it writes. None of this changes the archives that a plan needs.
#[derive(Debug, Args)]
#[command(next_help_heading = "Run")]
pub struct Run {
    /// On a miss: build and store, compute in memory, or fail. `off` uses no cache
    #[arg(long, value_name = "MODE", default_value = "read-write")]
    #[arg(value_parser = parse::cache_mode())]
    pub cache_mode: CacheMode,
    /// Also accept a result whose root-mean-square error is at most this [default: 0]
    #[arg(long, value_name = "A", value_parser = parse::absolute_tolerance, conflicts_with = "acc")]
    pub atol: Option<f64>,
    /// Do not test the result against --tol at sampled targets, nor repeat a sum that misses it
    #[arg(long)]
    pub no_safeguard: bool,
    /// Compare with a direct sum at 400 sampled targets, and print the error
    #[arg(long)]
    pub check: bool,
    /// Write times, cache hits and the levels of the tree as JSON
    #[arg(long, value_name = "FILE.json")]
    pub report: Option<PathBuf>,
    /// Write the result to a .npy or .csv file [default: CSV on standard output]
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
}

impl Run {
    /// Whether the argument with this id of clap's is one of these.
    pub fn has(id: &clap::Id) -> bool {
        Self::augment_args(clap::Command::default()).get_arguments().any(|arg| arg.get_id() == id)
    }
}

/// `--acc` or `--tol`.
#[derive(Clone, Copy, Debug)]
pub enum Precision {
    Accuracy(u32),
    Tolerance(f64),
}

impl Precision {
    pub const DEFAULT_TOLERANCE: f64 = 1e-6;
}

/// One choice of operators. `eval` has one, and `build` one for each combination of its lists.
#[derive(Clone, Copy, Debug)]
pub struct Choice<'a> {
    pub kernel: &'a AnyKernel,
    pub precision: Precision,
    pub variant: Variant,
    pub compression: Compression,
    pub extras: Extras,
    pub dipoles: bool,
    pub stresslets: bool,
}

impl Choice<'_> {
    /// The options of the sum, as far as they do not depend on the files.
    pub fn fmm(&self, tree: &Tree) -> Result<Fmm, Failure> {
        let mut fmm = Fmm::new(self.kernel.clone())
            .variant(self.variant)
            .compression(self.compression)
            .gradient(self.extras.gradient)
            .hessian(self.extras.hessian)
            .pressure(self.extras.pressure)
            .stresslets(self.stresslets)
            .dipoles(self.dipoles);
        if let Some(Periodic::Given(lattice)) = tree.periodic {
            fmm = fmm.periodic(lattice);
        }
        if let Some(width) = tree.root_width {
            fmm = fmm.root_width(width);
        }
        if let Some(depth) = tree.depth {
            fmm = fmm.depth(depth);
        }
        if let Some(leaf_size) = tree.leaf_size {
            fmm = fmm.leaf_size(leaf_size);
        }
        let fmm = match self.precision {
            Precision::Accuracy(accuracy) => fmm.accuracy(accuracy),
            Precision::Tolerance(tolerance) => fmm.tolerance(tolerance),
        };
        fmm.validate().map_err(Failure::usage)?;
        Ok(fmm)
    }

    /// Such as "laplace, acc 5, iablk".
    pub fn name(&self) -> String {
        let precision = match self.precision {
            Precision::Accuracy(accuracy) => format!("acc {accuracy}"),
            Precision::Tolerance(tolerance) => format!("tol {tolerance:e}"),
        };
        format!("{}, {precision}, {}", self.kernel, self.variant)
    }
}
