#include "io/phantom_file.hpp"

#include <fmt/format.h>

#include "common/errors/error.hpp"
#include "io/source.hpp"
#include "io/table_syntax.hpp"

namespace stripmlem {
namespace {

constexpr std::size_t kMaxShapes = 10'000;  // The simulator tests a point against each.

Shape parse_shape(const Text& text, std::string_view line, const Fields& fields,
                  TableSyntax syntax) {
  const auto numbers = [&](std::size_t count, const char* names) {
    if (fields.size() != count + 1) {
      text.fail(line, fmt::format("expected '{} {}', found {}", fields[0], names, quote(line)));
    }
    std::vector<double> values;
    for (std::size_t i = 1; i <= count; ++i)
      values.push_back(syntax.finite_number(text, fields[i]));
    return values;
  };
  const std::string kind = lower_case(fields[0]);
  if (kind == "ellipse") {
    const auto v = numbers(6, "z y a b degrees density");
    return {Shape::Kind::kEllipse, v[0], v[1], v[2], v[3], v[4], v[5]};
  }
  if (kind == "rectangle") {
    const auto v = numbers(5, "z y a b density");
    return {Shape::Kind::kRectangle, v[0], v[1], v[2], v[3], 0, v[4]};
  }
  if (kind != "point") {
    text.fail(line, quote(fields[0]) + " is no shape; choose from: ellipse, rectangle, point");
  }
  const auto v = numbers(3, "z y weight");
  return {Shape::Kind::kPoint, v[0], v[1], 0, 0, 0, v[2]};
}

}  // namespace

Phantom parse_phantom(std::string_view bytes, const std::string& name) {
  const Text text(bytes, name);
  Phantom phantom;
  TableSyntax syntax;
  Fields fields;
  for (std::string_view rest = text.all(); !rest.empty();) {
    if (phantom.shapes.empty()) syntax = TableSyntax::detect(rest);
    const std::string_view line = text.take_line(rest);
    syntax.split(line, fields);
    if (fields.empty()) continue;
    const Shape shape = parse_shape(text, line, fields, syntax);
    if (shape.kind != Shape::Kind::kPoint && !(shape.a > 0 && shape.b > 0)) {
      text.fail(line, "a and b must be positive");
    }
    if (shape.density < 0) text.fail(line, "a density or weight may not be negative");
    if (phantom.shapes.size() == kMaxShapes) {
      text.fail(line, fmt::format("a phantom may have {} shapes", kMaxShapes));
    }
    phantom.shapes.push_back(shape);
  }
  if (phantom.shapes.empty()) throw InputError(name + " holds no shapes");
  return phantom;
}

Phantom read_phantom(const std::string& path) {
  return parse_phantom(read_content(path), input_name(path));
}

Phantom scaled(Phantom phantom, double factor) {
  for (Shape& shape : phantom.shapes) {
    for (double* length : {&shape.z, &shape.y, &shape.a, &shape.b}) *length *= factor;
    if (shape.kind == Shape::Kind::kPoint) shape.density *= factor * factor;
  }
  return phantom;
}

}  // namespace stripmlem
