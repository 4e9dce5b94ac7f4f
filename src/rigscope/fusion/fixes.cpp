#include "rigscope/fusion/fixes.hpp"

#include "rigscope/core/constants.hpp"

namespace rigscope {

Fix PoseConvention::to_ours(Fix fix) const {
  if (!fix.orientation) {
    if (inverse == Inverse::pose) fix.position.setConstant(missing_value);
    return fix;
  }
  Quaternion& q = *fix.orientation;
  if (order == Order::xyzw) q = Quaternion(q.z(), q.w(), q.x(), q.y());
  if (order == Order::zwxy) q = Quaternion(q.x(), q.y(), q.z(), q.w());
  if (inverse != Inverse::none) q = q.conjugate();
  if (inverse == Inverse::pose) {
    fix.position = -(q * fix.position);
    if (fix.deviation)
      fix.deviation = (q.matrix().cwiseAbs2() * fix.deviation->cwiseAbs2()).cwiseSqrt();
  }
  return fix;
}

}  // namespace rigscope
