//! Drives Cranelift. A module frees its code only as a whole, so each region has its own.

use crate::memory::CodeSpace;
use crate::{Options, listing, lower};
use cranelift_codegen::Context;
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Linkage, Module, default_libcall_names};
use rustc_hash::FxHashMap;
use std::time::Instant;
use tracejit_tracer::ir::{Binary, Inst};
use tracejit_tracer::{NativeCode, Region, RegionId, log};

type Fallible<T> = Result<T, Box<dyn std::error::Error>>;

pub struct Generated {
    pub code: NativeCode,
    pub trampoline: usize,
}

pub struct Generator {
    options: Options,
    target: Result<Target, String>,
    context: Context,
    builder_context: FunctionBuilderContext,
    trampoline: Option<(JITModule, usize)>,
    modules: FxHashMap<RegionId, JITModule>,
}

#[derive(Clone)]
struct Target {
    plain: OwnedTargetIsa,
    optimising: OwnedTargetIsa,
    space: CodeSpace,
}

fn host() -> Fallible<Target> {
    Ok(Target { plain: isa("none")?, optimising: isa("speed")?, space: CodeSpace::reserve()? })
}

/// Traces come optimised, so Cranelift's optimiser costs a quarter of the compile time and gains nothing, except that
/// it turns a division by a constant into a multiplication.
fn needs_optimiser(region: &Region) -> bool {
    region.traces.iter().any(|(_, trace)| {
        trace.insts.iter().any(|inst| {
            matches!(inst, Inst::Binary(Binary::Div | Binary::Rem, _, divisor)
                if matches!(trace.insts[divisor.index()], Inst::Constant(_)))
        })
    })
}

fn isa(opt_level: &str) -> Fallible<OwnedTargetIsa> {
    let mut flags = settings::builder();
    flags.set("opt_level", opt_level)?;
    flags.set("preserve_frame_pointers", "true")?;
    // A frame of several pages could step over the guard page of a thread's stack.
    flags.set("enable_probestack", "true")?;
    flags.set("probestack_strategy", "inline")?;
    flags.set("unwind_info", "false")?;
    flags.set("enable_alias_analysis", "false")?;
    flags.set("enable_verifier", if cfg!(debug_assertions) { "true" } else { "false" })?;
    Ok(cranelift_native::builder()?.finish(settings::Flags::new(flags))?)
}

impl Generator {
    pub fn new(options: Options) -> Generator {
        let context = Context::new();
        let builder_context = FunctionBuilderContext::new();
        let target = host().map_err(|error| error.to_string());
        Generator { options, target, context, builder_context, trampoline: None, modules: FxHashMap::default() }
    }

    pub fn compile(&mut self, region: &Region) -> Result<Generated, String> {
        self.try_compile(region).map_err(|error| error.to_string())
    }

    fn try_compile(&mut self, region: &Region) -> Fallible<Generated> {
        let started = Instant::now();
        let trampoline = match self.trampoline {
            Some((_, address)) => address,
            None => {
                let (module, code) =
                    self.function("trampoline", false, |builder, host| lower::trampoline(builder, host, region))?;
                let address = code.as_ptr() as usize;
                self.trampoline = Some((module, address));
                address
            }
        };
        let dumps_clif = self.options.dump_clif;
        let (module, code) = self.function(&region.name, needs_optimiser(region), |builder, host| {
            lower::region(builder, host, region);
            if dumps_clif {
                log::listing(&region.name, builder.func.display());
            }
        })?;
        if self.options.dump_asm {
            log::listing(format_args!("{}, {} traces", region.name, region.traces.len()), listing::disassemble(code));
        }
        if self.options.perf_map {
            listing::add_to_perf_map(code, &region.name)?;
        }
        self.modules.insert(region.id, module);
        let code =
            NativeCode { entry: code.as_ptr() as usize, bytes: code.len(), seconds: started.elapsed().as_secs_f64() };
        Ok(Generated { code, trampoline })
    }

    /// Compiles what `build` writes. The code lives as long as the module.
    fn function<'code>(
        &mut self,
        name: &str,
        optimises: bool,
        build: impl FnOnce(&mut FunctionBuilder, lower::Host),
    ) -> Fallible<(JITModule, &'code [u8])> {
        let Target { plain, optimising, space } = self.target.clone()?;
        let isa = if optimises { optimising } else { plain };
        self.context.clear();
        let mut builder = FunctionBuilder::new(&mut self.context.func, &mut self.builder_context);
        build(&mut builder, lower::Host::new(isa.triple()));
        builder.seal_all_blocks();
        builder.finalize(isa.frontend_config());

        let mut module = JITBuilder::with_isa(isa, default_libcall_names());
        module.memory_provider(space.provider());
        let mut module = JITModule::new(module);
        let id = module.declare_function(name, Linkage::Local, &self.context.func.signature)?;
        module.define_function(id, &mut self.context).map_err(|error| format!("{error:?}"))?;
        module.finalize_definitions()?;
        let bytes = self.context.compiled_code().map_or(0, |code| code.code_buffer().len());
        // SAFETY: the module has just put this many bytes there, and nothing writes to them again.
        let code = unsafe { std::slice::from_raw_parts(module.get_finalized_function(id), bytes) };
        Ok((module, code))
    }

    pub fn release(&mut self, region: RegionId) {
        self.modules.remove(&region);
    }
}

#[test]
fn a_large_frame_touches_each_of_its_pages() {
    use cranelift_codegen::ir::{InstBuilder, StackSlotData, StackSlotKind};
    let mut generator = Generator::new(Options::default());
    let [small, large] = [16, 3 << 12].map(|bytes| {
        let build = |builder: &mut FunctionBuilder, _| {
            let block = builder.create_block();
            builder.switch_to_block(block);
            builder.create_sized_stack_slot(StackSlotData::new(StackSlotKind::ExplicitSlot, bytes, 4));
            builder.ins().return_(&[]);
        };
        let (_module, code) = generator.function("frame", false, build).unwrap();
        let listing = listing::disassemble(code);
        listing.lines().filter(|line| line.contains("[rsp") || line.contains("wzr, [sp")).count()
    });
    assert_eq!((small, large), (0, 3));
}
