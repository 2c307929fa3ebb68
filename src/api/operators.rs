//! Cached M2L operators for an FMM of the caller's own.

use super::Fmm;
use crate::chebyshev::Chebyshev;
use crate::error::Error;
use crate::host::in_standard_mode;
use crate::m2l::{self, M2l, Pair, Pairs, Route};
use crate::plan::{plain_level, with_held_archives};
use crate::scalar::Scalar;
use crate::scalar::parts;
use crate::settings::check_width;
use crate::shield::shielded;
use crate::store::ArchiveInfo;
use crate::symmetry::{Transfer, TransferSet};

/// The mapped M2L operators between cells of one width that do not touch and whose parents do.
///
/// An expansion holds one number for each of the [`nodes`](Self::nodes), and for a tensor kernel three such
/// blocks, one for each component. A multipole is W_n = Σ_j S_n(y_j) w_j for the
/// [`weights`](Self::weights) S, and a local F gives the sum at x as Σ_m S_m(x) F_m.
#[derive(Clone, Debug)]
pub struct Operators {
    level: m2l::Operators,
    chebyshev: Chebyshev,
    width: f64,
}

/// A pair of cells in an M2L list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interaction {
    /// The index of the multipole.
    pub source: usize,
    /// The index of the local.
    pub target: usize,
    /// The transfer vector: the target cell's centre less the source cell's, in widths. Its
    /// largest component is 2 or 3 in size.
    pub t: [i32; 3],
}

impl Fmm {
    /// The operators between cells of this width, from the cache or newly built.
    ///
    /// # Errors
    ///
    /// If an option is out of range, the cache cannot serve the operators in its mode, or
    /// interpolation cannot reach the tolerance at this width.
    pub fn operators(&self, width: f64) -> Result<Operators, Error> {
        shielded(|| self.open_operators(width))
    }

    fn open_operators(&self, width: f64) -> Result<Operators, Error> {
        let settings = &self.settings;
        settings.validate()?;
        check_width("the cells' width", width)?;
        settings.kernel.validate_for(settings.derivatives(), 4.0 * width)?;
        if width < settings.kernel.contact(4.0 * width) {
            return Err(Error::unsupported(format!(
                "the kernel has a kink between cells of width {width}, as where spheres overlap, so \
                 no operators serve them"
            )));
        }
        let level = with_held_archives(settings, |settings, catalogue| {
            catalogue.open(settings, &plain_level(settings, width), &[None])
        })?;
        if !level.archives[0].reached() {
            return Err(Error::unsupported(format!(
                "interpolation cannot reach the tolerance for {} between cells of width {width}",
                settings.kernel
            )));
        }
        Ok(Operators { chebyshev: Chebyshev::new(level.order()), level, width })
    }
}

impl Operators {
    /// The archive's description, with its order and ranks.
    pub fn info(&self) -> ArchiveInfo {
        self.level.archives[0].info()
    }

    /// The ℓ³ Chebyshev nodes, relative to a cell's centre. The first coordinate varies fastest.
    pub fn nodes(&self) -> Vec<[f64; 3]> {
        in_standard_mode(|| self.chebyshev.points(self.width).collect())
    }

    /// The interpolation weight of each node, for a point at this offset from a cell's centre.
    pub fn weights(&self, offset: [f64; 3]) -> Vec<f64> {
        in_standard_mode(|| {
            let [x, y, z] = offset.map(|x| self.chebyshev.weights_at(2.0 * x / self.width));
            let across = z.iter().flat_map(|z| y.iter().map(move |y| y * z));
            across.flat_map(|yz| x.iter().map(move |x| x * yz)).collect()
        })
    }

    /// Adds K_t times the multipole to the local, for each interaction.
    ///
    /// `multipoles` and `locals` hold whole expansions, one after another. Pass all interactions
    /// of a level at once, so that they share products.
    ///
    /// # Errors
    ///
    /// If `T` is not the kernel's type, a slice does not hold whole expansions, or an interaction
    /// has an index out of range or a transfer vector that is not far, or a target has the same
    /// transfer vector twice. `locals` is then unchanged.
    pub fn apply<T: Scalar>(
        &self,
        interactions: &[Interaction],
        multipoles: &[T],
        locals: &mut [T],
    ) -> Result<(), Error> {
        shielded(|| self.add_products(interactions, multipoles, locals))
    }

    fn add_products<T: Scalar>(
        &self,
        interactions: &[Interaction],
        multipoles: &[T],
        locals: &mut [T],
    ) -> Result<(), Error> {
        if parts::<T>() != self.level.parts() {
            return Err(Error::unsupported("expansions must be complex exactly if the kernel is"));
        }
        let size = self.level.entries();
        Error::check_length(
            "multipoles",
            multipoles.len().next_multiple_of(size),
            multipoles.len(),
        )?;
        Error::check_length("locals", locals.len().next_multiple_of(size), locals.len())?;
        let counts = [multipoles.len() / size, locals.len() / size];

        let transfers: Vec<Transfer> =
            TransferSet::standard(false).members().iter().map(|m| m.0).collect();
        let routes: Vec<Route> = transfers.iter().filter_map(|&t| self.level.route(0, t)).collect();
        let mut by_target: Vec<Vec<Pair>> = vec![Vec::new(); counts[1]];
        for &Interaction { source, target, t } in interactions {
            for (name, index, count) in
                [("a source", source, counts[0]), ("a target", target, counts[1])]
            {
                if index >= count {
                    return Err(Error::out_of_range(
                        name,
                        index,
                        format!("below the number of expansions, {count}"),
                    ));
                }
            }
            let far = "one whose largest component is 2 or 3 in size";
            let route = transfers
                .binary_search(&t)
                .map_err(|_| Error::out_of_range("a transfer vector", t, far))?;
            by_target[target].push(Pair { source: source as u32, route: route as u32 });
        }
        for list in &mut by_target {
            list.sort_unstable_by_key(|pair| pair.route);
            if let Some(twice) = list.windows(2).find(|pairs| pairs[0].route == pairs[1].route) {
                let t = transfers[twice[0].route as usize];
                return Err(Error::unsupported(format!(
                    "a target has two interactions with t = {t:?}"
                )));
            }
            list.retain(|pair| self.level.rank(routes[pair.route as usize]) > 0);
        }
        if by_target.iter().any(|list| !list.is_empty()) {
            let [sources, targets] = counts.map(|count| vec![[0.0; 2]; count]);
            let pairs = Pairs {
                routes: &routes,
                by_target: &by_target,
                heights: [&sources, &targets],
                is_mirrored: false,
                twins: None,
            };
            M2l::new(self.level.clone(), &pairs)?
                .apply(bytemuck::cast_slice(multipoles), bytemuck::cast_slice_mut(locals));
        }
        Ok(())
    }
}
