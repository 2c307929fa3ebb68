//! The options handle, and building archives from it.

use std::ffi::c_int;

use fmm_cache::{AnyKernel, Cache, Fmm, Lattice};
use fmm_cache_bindings::{Failure, open_cache, parse_compression};

use crate::call::guarded;
use crate::monitor;
use crate::pointers::{Output, Points, Text, natural, required};

pub struct Options {
    fmm: Fmm,
    /// `None` for the default, which is opened late so that a caller can do without it.
    cache: Option<Cache>,
    /// The kernel's, which decide the sizes of the caller's arrays.
    pub components: usize,
}

impl Options {
    pub fn fmm(&self) -> Result<Fmm, Failure> {
        let cache = self.cache.clone().map_or_else(Cache::open_default, Ok)?;
        Ok(self.fmm.clone().cache(&cache))
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmmc_options_new(kernel: Text, options: Output<*mut Options>) -> c_int {
    guarded(|| {
        options.create(|| {
            let kernel: AnyKernel = kernel.get("the kernel")?.parse()?;
            Ok(Options { components: kernel.components(), fmm: Fmm::new(kernel), cache: None })
        })
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmmc_options_free(_: Option<Box<Options>>) {}

/// The first argument of a setter.
type Handle<'a> = Option<&'a mut Options>;

fn set(options: Handle<'_>, change: impl FnOnce(Fmm) -> Result<Fmm, Failure>) -> c_int {
    guarded(|| {
        let options = required("the options", options)?;
        options.fmm = change(options.fmm.clone())?;
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmmc_options_set_tolerance(options: Handle<'_>, tolerance: f64) -> c_int {
    set(options, |fmm| Ok(fmm.tolerance(tolerance)))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmmc_options_set_absolute_tolerance(options: Handle<'_>, bound: f64) -> c_int {
    set(options, |fmm| Ok(fmm.absolute_tolerance(bound)))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmmc_options_set_accuracy(options: Handle<'_>, accuracy: i64) -> c_int {
    set(options, |fmm| Ok(fmm.accuracy(natural("the accuracy", accuracy)?)))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmmc_options_set_variant(options: Handle<'_>, variant: Text) -> c_int {
    set(options, |fmm| Ok(fmm.variant(variant.get("the variant")?.parse()?)))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmmc_options_set_compression(options: Handle<'_>, name: Text) -> c_int {
    set(options, |fmm| Ok(fmm.compression(parse_compression(name.get("the compression")?)?)))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmmc_options_set_cache(
    options: Handle<'_>,
    directory: Text,
    mode: Text,
    access: Text,
) -> c_int {
    guarded(|| {
        let mode = mode.optional("the mode")?.unwrap_or("read-write");
        let access = access.optional("the access")?.unwrap_or("map");
        let cache = open_cache(directory.path()?, mode, access)?;
        required("the options", options)?.cache = Some(cache);
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmmc_options_set_periodic(
    options: Handle<'_>,
    count: i64,
    vectors: Points,
) -> c_int {
    set(options, |fmm| Ok(fmm.periodic(Lattice::new(vectors.rows("lattice vectors", count)?)?)))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmmc_options_set_root_width(options: Handle<'_>, width: f64) -> c_int {
    set(options, |fmm| Ok(fmm.root_width(width)))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmmc_options_set_depth(options: Handle<'_>, depth: i64) -> c_int {
    set(options, |fmm| Ok(fmm.depth(natural("the depth", depth)?)))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmmc_options_set_leaf_size(options: Handle<'_>, leaf_size: i64) -> c_int {
    set(options, |fmm| Ok(fmm.leaf_size(natural("the leaf size", leaf_size)?)))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmmc_options_set_gradient(options: Handle<'_>, on: c_int) -> c_int {
    set(options, |fmm| Ok(fmm.gradient(on != 0)))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmmc_options_set_hessian(options: Handle<'_>, on: c_int) -> c_int {
    set(options, |fmm| Ok(fmm.hessian(on != 0)))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmmc_options_set_pressure(options: Handle<'_>, on: c_int) -> c_int {
    set(options, |fmm| Ok(fmm.pressure(on != 0)))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmmc_options_set_stresslets(options: Handle<'_>, on: c_int) -> c_int {
    set(options, |fmm| Ok(fmm.stresslets(on != 0)))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmmc_options_set_dipoles(options: Handle<'_>, on: c_int) -> c_int {
    set(options, |fmm| Ok(fmm.dipoles(on != 0)))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmmc_options_set_right_hand_sides(options: Handle<'_>, count: i64) -> c_int {
    set(options, |fmm| Ok(fmm.right_hand_sides(natural("the number of right-hand sides", count)?)))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmmc_options_set_safeguard(options: Handle<'_>, on: c_int) -> c_int {
    set(options, |fmm| Ok(fmm.safeguard(on != 0)))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmmc_options_set_warm_start(options: Handle<'_>, on: c_int) -> c_int {
    set(options, |fmm| Ok(fmm.warm_start(on != 0)))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmmc_build(options: Option<&Options>) -> c_int {
    guarded(|| {
        let fmm = required("the options", options)?.fmm()?;
        monitor::run(|| fmm.build()).map(drop)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmmc_build_for(
    options: Option<&Options>,
    count: i64,
    points: Points,
) -> c_int {
    guarded(|| {
        let (fmm, points) =
            (required("the options", options)?.fmm()?, points.rows("points", count)?);
        monitor::run(|| fmm.build_for(points, None)).map(drop)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmmc_build_for_targets(
    options: Option<&Options>,
    source_count: i64,
    sources: Points,
    target_count: i64,
    targets: Points,
) -> c_int {
    guarded(|| {
        let fmm = required("the options", options)?.fmm()?;
        let sources = sources.rows("sources", source_count)?;
        let targets = targets.rows("targets", target_count)?;
        monitor::run(|| fmm.build_for(sources, Some(targets))).map(drop)
    })
}
