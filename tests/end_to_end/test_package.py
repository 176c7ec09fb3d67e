"""The packages that CPack builds, unpacked away from the checkout."""

import json
import os
import re
import subprocess
from pathlib import Path

import places
import pytest
from formats import dome_lights, write_dome_lp
from PIL import Image

SOURCE = Path(__file__).parents[2]
BUILD = Path(os.environ["VESTIGE"]).parents[1]


def run(*command, **more):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, **more)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def packages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("packages")
    run("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", folder, cwd=folder)
    return folder


@pytest.fixture(scope="module")
def prefix(packages, tmp_path_factory):
    folder = tmp_path_factory.mktemp("un packed")
    run("tar", "--extract", "--strip-components=1", "--file", next(packages.glob("*.tar.gz")), cwd=folder)
    return folder


@pytest.fixture
def site(tmp_path):
    """Its mesh needs a module of the package."""
    places.write_stl(tmp_path / "room.stl", places.box_triangles((-6, -5, 0), (6, 5, 7)))
    for i in range(len(dome_lights())):
        Image.new("RGB", (16, 8), (77,) * 3).save(tmp_path / f"p{i}.png")
    write_dome_lp(tmp_path / "set.lp")
    (tmp_path / "site.yaml").write_text("site: {mesh: room.stl}\ntargets: [{name: set, photos: set.lp}]\n")
    return tmp_path


def test_the_deb_names_what_its_files_link_but_not_cuda(packages, prefix):
    deb = next(packages.glob("*.deb"))
    depends = {entry.split()[0] for entry in run("dpkg-deb", "--field", deb, "Depends").split(",")}
    assert not [name for name in depends if re.search("cuda|cublas|nvidia|videoio", name)]
    for file in ("bin/vestige", "lib/libvestige.so", "lib/libvestige_mesh.so"):
        dynamic = run("readelf", "--dynamic", prefix / file)
        assert str(BUILD) not in dynamic
        libraries = [f"*/{name}" for name in re.findall(r"Shared library: \[(.*)\]", dynamic)]
        owners = {}
        for line in run("dpkg-query", "--search", *libraries).splitlines():
            owners.setdefault(Path(line.split()[-1]).name, set()).add(line.split(":")[0].removesuffix("-pthread"))
        assert [name for name, some in owners.items() if not some & depends] == []
    listed = {line.split()[5].removeprefix("./usr/") for line in run("dpkg-deb", "--contents", deb).splitlines()}
    assert {str(file.relative_to(prefix)) for file in prefix.rglob("*") if file.is_file()} <= listed


def test_the_unpacked_program_uses_its_own_modules(prefix, site):
    (site / "linked").symlink_to(prefix / "bin/vestige")
    traced = os.environ | {"LD_DEBUG": "files", "LD_DEBUG_OUTPUT": str(site / "loaded")}
    report = json.loads(run(site / "linked", "survey", "site.yaml", "-o", "out", "--json", cwd=site, env=traced))
    loaded = next(site.glob("loaded.*")).read_text()
    assert (report["complete"], f"{prefix}/bin/../lib/libvestige_mesh.so" in loaded, str(BUILD) in loaded) == (
        True,
        True,
        False,
    )


@pytest.mark.large
def test_the_unpacked_program_runs_the_demo(prefix, tmp_path):
    assert json.loads(run(prefix / "bin/vestige", "demo", "-o", "demo", "--json", cwd=tmp_path))["complete"]


def test_the_man_page_and_the_completion(prefix):
    page = subprocess.run(
        ["man", "--warnings", "-l", prefix / "share/man/man1/vestige.1"], capture_output=True, text=True
    )
    assert ("vestige rti fit PHOTOS -o OUT" in page.stdout, page.stderr) == (True, "")

    def complete(*words):
        script = 'source "$0"; COMP_WORDS=(vestige "$@"); COMP_CWORD=$#; _vestige; echo "${COMPREPLY[@]}"'
        return run("bash", "-c", script, prefix / "share/bash-completion/completions/vestige", *words).split()

    assert complete("s") == ["survey", "scan", "slam"]
    assert complete("rti", "") == ["fit", "render", "lights", "convert"]
    assert complete("rti", "fit", "a b", "--al") == ["--align", "--albedo"]
    assert complete("batch", "--device", "c") == ["cpu", "cuda"]
    assert complete("rti", "fit", "") == []


def build_and_run_examples(site, *options):
    run("cmake", "-G", "Ninja", "-B", site / "build", *options)
    run("cmake", "--build", site / "build")
    assert run(site / "build/relight_photos", site, site / "a.ptm") == "red in the middle: 77\n"
    assert run(site / "build/survey_site", site / "site.yaml", site / "out") == "set: 12 photos\n"
    (empty := site / "empty").mkdir()
    relit = subprocess.run(
        [site / "build/clouds_to_relit_image"],
        cwd=empty,
        env={"TMPDIR": empty},
        capture_output=True,
        text=True,
        check=True,
    )
    error_mm, photos, frontal, raking = (int(line.split(": ")[1].split()[0]) for line in relit.stdout.splitlines())
    assert (error_mm <= 3, photos >= 20, list(empty.iterdir())) == (True, True, [])
    # Lambert's law, through sRGB's gamma.
    assert (raking / frontal) ** 2.2 == pytest.approx(0.5, abs=0.06)
    refused = subprocess.run([site / "build/survey_site", site / "none.yaml", site], capture_output=True, text=True)
    assert (refused.returncode, "none.yaml: cannot be read" in refused.stderr) == (2, True)


def test_find_package_builds_the_examples_for_any_processor(prefix, site):
    examples = prefix / "share/doc/vestige/examples"
    build_and_run_examples(site, "-S", examples, f"-DCMAKE_PREFIX_PATH={prefix}", "-DCMAKE_CXX_FLAGS=-march=native")


@pytest.mark.large
def test_add_subdirectory_builds_the_examples_from_a_clone(site):
    run("git", "clone", SOURCE.as_uri(), site / "clone")
    build_and_run_examples(
        site, "-S", site / "clone/examples", f"-DVESTIGE_SOURCE={site / 'clone'}", "-DVESTIGE_CUDA=OFF"
    )


def test_each_public_header_compiles_alone_and_all_that_it_declares_is_exported(prefix, tmp_path):
    flags = [
        "-std=c++20",
        "-Wall",
        "-Wextra",
        "-Werror",
        "-Wno-ignored-attributes",  # Eigen's own, which shows once it is precompiled.
        "-I",
        prefix / "include",
        *run("pkg-config", "--cflags", "eigen3").split(),
    ]
    exported = run("nm", "--dynamic", "--defined-only", "--demangle", prefix / "lib/libvestige.so")
    assert not re.search(r" T vestige::(io|jobs|kernels)::", exported)
    # Eigen is compiled once. That hides only a missing include of Eigen, or of what it includes.
    (tmp_path / "eigen.h").write_text("#include <Eigen/Geometry>\n")
    run("c++", *flags, tmp_path / "eigen.h")
    for header in (prefix / "include/vestige").iterdir():
        has_eigen = "Eigen/Geometry" in run("c++", *flags, "-M", header)
        run(
            "c++",
            *flags,
            *(["-include", tmp_path / "eigen.h"] if has_eigen else []),
            "-fsyntax-only",
            "-x",
            "c++",
            "-",
            input=f'#include "{header}"',
        )
        for name in re.findall(
            r"^(?!inline|constexpr|using|template|namespace| )[\w:<>, *&]+ (\w+)\(", header.read_text(), re.M
        ):
            assert re.search(rf" T vestige::{name}[\[(]", exported), name
