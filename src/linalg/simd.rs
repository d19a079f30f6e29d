//! Chooses the vector instructions at run time.

/// The instruction set that a build for tests or benchmarks is held to.
const HELD_TO: &[u8] = match option_env!("CELLFREE_TEST_SIMD") {
    Some(name) => name.as_bytes(),
    None => b"",
};
const _: () = assert!(
    matches!(HELD_TO, b"" | b"avx2" | b"scalar"),
    "CELLFREE_TEST_SIMD takes avx2 or scalar"
);

/// The widest instruction set of this processor.
#[inline(always)]
pub(super) fn arch() -> pulp::Arch {
    #[cfg(test)]
    if let Some(arch) = super::tests::FORCED.get() {
        return arch;
    }
    match HELD_TO {
        b"scalar" => pulp::Arch::Scalar,
        #[cfg(target_arch = "x86_64")]
        b"avx2" => pulp::x86::V3::try_new().map_or(pulp::Arch::Scalar, pulp::Arch::V3),
        _ => pulp::Arch::new(),
    }
}

/// Runs plain loops compiled for the widest instruction set. Mark the closure `#[inline(always)]`.
#[inline(always)]
pub(crate) fn vectorized<T>(work: impl FnOnce() -> T) -> T {
    arch().dispatch(work)
}

/// Asks for the memory of these values, without waiting for it. Only x86 has a safe way to do that.
#[inline(always)]
pub(crate) fn prefetch<T>(values: &[T]) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        for offset in (0..size_of_val(values)).step_by(64) {
            let line = values.as_ptr().cast::<i8>().wrapping_add(offset);
            sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(line);
        }
    }
    let _ = values;
}

/// Defines a function whose body is compiled once for each instruction set.
///
/// The first parameter names the `pulp::Simd` token, whose type is `S`; callers leave it out.
/// Borrowed parameters use the lifetime `'a`. Helpers must be `#[inline(always)]` functions, not
/// closures, or they lose the instruction set.
macro_rules! kernel {
    ($(#[$doc:meta])* fn $name:ident($simd:ident $(, $arg:ident: $type:ty)* $(,)?) -> $out:ty $body:block) => {
        $(#[$doc])*
        #[inline]
        pub(crate) fn $name<'a>($($arg: $type),*) -> $out {
            // Named for the kernel, so that profiles are.
            #[allow(non_camel_case_types)]
            struct $name<'a> { $($arg: $type),* }
            impl<'a> pulp::WithSimd for $name<'a> {
                type Output = $out;
                #[inline(always)]
                fn with_simd<S: pulp::Simd>(self, $simd: S) -> $out {
                    let $name { $($arg),* } = self;
                    $body
                }
            }
            $crate::linalg::simd::arch().dispatch($name { $($arg),* })
        }
    };
}

/// A padded slice as whole vectors.
#[inline(always)]
pub(super) fn lanes<S: pulp::Simd>(values: &[f64]) -> &[S::f64s] {
    debug_assert!(values.len().is_multiple_of(S::F64_LANES));
    S::as_simd_f64s(values).0
}

/// A padded slice as whole vectors, for writing.
#[inline(always)]
pub(super) fn lanes_mut<S: pulp::Simd>(values: &mut [f64]) -> &mut [S::f64s] {
    debug_assert!(values.len().is_multiple_of(S::F64_LANES));
    S::as_mut_simd_f64s(values).0
}
