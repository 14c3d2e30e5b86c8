//! The switches of the JIT.

/// What `--disable` can turn off.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Feature {
    GuardTraces,
    Merge,
    AutoLoops,
    AutoMerge,
    Hints,
    Baseline,
    Cranelift,
    Regions,
    Background,
    Fold,
    Cse,
    ForwardLoads,
    DeadStores,
    DelayStores,
    DeadCode,
    Virtuals,
    Peel,
    SkipRounds,
    Specialize,
    Speculation,
}

impl Feature {
    pub const ALL: [(Feature, &str); 20] = [
        (Feature::GuardTraces, "guard-traces"),
        (Feature::Merge, "merge"),
        (Feature::AutoLoops, "auto-loops"),
        (Feature::AutoMerge, "auto-merge"),
        (Feature::Hints, "hints"),
        (Feature::Baseline, "baseline"),
        (Feature::Cranelift, "cranelift"),
        (Feature::Regions, "regions"),
        (Feature::Background, "background"),
        (Feature::Fold, "fold"),
        (Feature::Cse, "cse"),
        (Feature::ForwardLoads, "forward-loads"),
        (Feature::DeadStores, "dead-stores"),
        (Feature::DelayStores, "delay-stores"),
        (Feature::DeadCode, "dead-code"),
        (Feature::Virtuals, "virtuals"),
        (Feature::Peel, "peel"),
        (Feature::SkipRounds, "skip-rounds"),
        (Feature::Specialize, "specialize"),
        (Feature::Speculation, "speculation"),
    ];

    pub fn named(name: &str) -> Option<Feature> {
        Feature::ALL.iter().find(|(_, other)| *other == name).map(|(feature, _)| *feature)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Its switches are set from `disabled`.
    pub tracer: tracejit_tracer::Options,
    pub disabled: Vec<Feature>,
}

impl Options {
    pub fn has(&self, feature: Feature) -> bool {
        // What a second thread has finished by some moment is not repeatable.
        !self.disabled.contains(&feature) && (feature != Feature::Background || self.tracer.stress.is_none())
    }

    pub(super) fn for_tracer(&self) -> tracejit_tracer::Options {
        let passes = tracejit_tracer::Passes {
            fold: self.has(Feature::Fold),
            cse: self.has(Feature::Cse),
            forward_loads: self.has(Feature::ForwardLoads),
            dead_stores: self.has(Feature::DeadStores),
            delay_stores: self.has(Feature::DelayStores),
            virtuals: self.has(Feature::Virtuals),
            peel: self.has(Feature::Peel),
            skip_rounds: self.has(Feature::SkipRounds),
            dead_code: self.has(Feature::DeadCode),
        };
        let guard_traces = self.has(Feature::GuardTraces);
        let regions = self.has(Feature::Regions);
        let [baseline, cranelift] = [Feature::Baseline, Feature::Cranelift].map(|tier| self.has(tier));
        tracejit_tracer::Options { passes, guard_traces, baseline, cranelift, regions, ..self.tracer.clone() }
    }
}
