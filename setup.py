"""The optional compiled loops. All else is in setup.cfg."""

from setuptools import Extension, setup

LOOPS = Extension(
    "salib_sobolmatrix.surrogates.gp.loops._compiled",
    ["salib_sobolmatrix/surrogates/gp/loops/_compiled.c"],
    depends=["salib_sobolmatrix/surrogates/gp/loops/tiles.h"],
    extra_compile_args=["-O3", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=fast"],
    optional=True,  # with no compiler, NumPy does the same work
)
setup(ext_modules=[LOOPS])
