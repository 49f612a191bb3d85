"""Every file includes the headers of what it uses, so that no other library's includes matter."""

import re

from harness import SOURCE

DECLARED_IN = {
    "algorithm": """adjacent_find all_of any_of binary_search clamp copy copy_n count count_if equal
        fill fill_n find find_if for_each
        lower_bound max max_element min min_element minmax minmax_element
        next_permutation none_of nth_element partition_point replace replace_if reverse search sort
        stable_sort stable_partition transform unique unique_copy upper_bound is_sorted rotate""",
    "array": "array to_array",
    "bit": "bit_cast bit_ceil countr_zero endian",
    "cctype": "isalnum isalpha isdigit isspace",
    "charconv": "from_chars",
    "chrono": "chrono",
    "cmath": """cbrt ceil copysign cos erf erfc exp exp2 floor fmin fmax hypot ilogb isfinite isinf
        isnan ldexp lerp llround log log10 log2 lround nextafter
        pow round sin sqrt tgamma""",
    "csignal": "sig_atomic_t signal",
    "cstddef": "byte ptrdiff_t size_t",
    "cstdint": r"u?int\d+_t intptr_t",
    "cstdio": "fflush fputs vsnprintf",
    "cstdlib": "_Exit getenv",
    "cstring": "memcpy strerror",
    "deque": "deque",
    "exception": """current_exception exception exception_ptr make_exception_ptr rethrow_exception
        set_terminate uncaught_exceptions""",
    "filesystem": "filesystem",
    "fstream": "ifstream ofstream",
    "functional": "bit_or cref function greater plus",
    "initializer_list": "initializer_list",
    "iterator": "back_inserter",
    "limits": "numeric_limits",
    "map": "map",
    "memory": "align make_shared make_unique make_unique_for_overwrite shared_ptr unique_ptr",
    "new": "align_val_t bad_alloc",
    "numbers": "numbers",
    "numeric": "accumulate inner_product iota partial_sum",
    "optional": "nullopt optional",
    "queue": "priority_queue queue",
    "random": "mt19937",
    "regex": "regex regex_match regex_replace regex_search smatch",
    "set": "set",
    "span": "as_bytes span",
    "sstream": "istringstream",
    "stdexcept": "logic_error runtime_error",
    "string": "getline stod stoi string to_string",
    "string_view": "string_view string_view_literals",
    "system_error": "errc error_code",
    "thread": "this_thread",
    "tuple": "apply tie tuple",
    "type_traits": r"conditional_t enable_if_t remove_pointer_t is_\w+_v",
    "unordered_map": "unordered_map",
    "utility": "exchange forward move pair swap",
    "variant": "variant visit",
    "vector": "vector",
}
NEEDS = {
    header: r"\bstd::(?:%s)\b" % "|".join(names.split()) for header, names in DECLARED_IN.items()
} | {"cerrno": r"\berrno\b", "fmt/format.h": r"\bfmt::", "mpi.h": r"\bMPI_[A-Z]"}
FILES = [file for folder in ("src", "apps", "tests") for file in (SOURCE / folder).rglob("*.?pp")]


def missing_from(file):
    """A source file may rely on its own header."""
    text = file.read_text()
    header = file.with_suffix(".hpp")
    both = text + header.read_text() if header.exists() else text
    included = re.findall(r"#include <(.*)>", both)
    code = re.sub(r'//.*|"[A-Z_]+"', "", text)
    return [name for name, use in NEEDS.items() if re.search(use, code) and name not in included]


def test_every_file_includes_what_it_uses():
    assert len(FILES) > 100
    assert {file.name: missing for file in FILES if (missing := missing_from(file))} == {}
