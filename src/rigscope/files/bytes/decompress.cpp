#include "rigscope/files/bytes/decompress.hpp"

#include <bzlib.h>
#include <lz4frame.h>
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

#include <algorithm>
#include <array>
#include <functional>
#include <new>
#include <span>

#include "rigscope/core/error.hpp"
#include "rigscope/files/bytes/limits.hpp"

namespace rigscope::reading {
namespace {

using namespace std::string_view_literals;

constexpr std::size_t step_bytes = std::size_t{256} << 10;

[[noreturn]] void throw_damaged(std::string_view codec, std::string_view cause) {
  throw InputError("the {} data is damaged ({})", codec, cause);
}

/// Decodes one compressed frame. A call takes from the front of `in` and fills the front of `out`,
/// shortens both by as much, and returns true at the frame's end.
using Decoder = std::function<bool(std::string_view& in, std::span<char>& out)>;

/// zlib and bzip2 keep their state in streams of one form. `run` returns its status.
template <class Stream, class Run>
int step_stream(Stream& stream, std::string_view& in, std::span<char>& out, const Run& run) {
  stream.next_in = reinterpret_cast<decltype(stream.next_in)>(const_cast<char*>(in.data()));
  stream.avail_in = in.size();
  stream.next_out = reinterpret_cast<decltype(stream.next_out)>(out.data());
  stream.avail_out = out.size();
  const int status = run(&stream);
  in.remove_prefix(in.size() - stream.avail_in);
  out = out.last(stream.avail_out);
  return status;
}

template <class Stream>
std::shared_ptr<Stream> new_stream(int (*end)(Stream*)) {
  return {new Stream{}, [end](Stream* stream) {
            end(stream);
            delete stream;
          }};
}

Decoder gzip_decoder() {
  const auto stream = new_stream(inflateEnd);
  if (inflateInit2(stream.get(), 16 + MAX_WBITS) != Z_OK) throw std::bad_alloc();
  return [stream](std::string_view& in, std::span<char>& out) {
    const int status =
        step_stream(*stream, in, out, [](auto* z) { return inflate(z, Z_NO_FLUSH); });
    if (status != Z_OK && status != Z_STREAM_END && status != Z_BUF_ERROR) {
      throw_damaged("gzip", stream->msg != nullptr ? stream->msg : "not deflate");
    }
    return status == Z_STREAM_END;
  };
}

Decoder bzip2_decoder() {
  const auto stream = new_stream(BZ2_bzDecompressEnd);
  if (BZ2_bzDecompressInit(stream.get(), 0, 0) != BZ_OK) throw std::bad_alloc();
  return [stream](std::string_view& in, std::span<char>& out) {
    const int status = step_stream(*stream, in, out, BZ2_bzDecompress);
    if (status != BZ_OK && status != BZ_STREAM_END) throw_damaged("bzip2", "bad block");
    return status == BZ_STREAM_END;
  };
}

Decoder zstd_decoder() {
  const std::shared_ptr<ZSTD_DCtx> context(ZSTD_createDCtx(), ZSTD_freeDCtx);
  if (!context) throw std::bad_alloc();
  // What `zstd --long=31` writes. Only as much of the window is touched as the content fills.
  ZSTD_DCtx_setParameter(context.get(), ZSTD_d_windowLogMax,
                         ZSTD_dParam_getBounds(ZSTD_d_windowLogMax).upperBound);
  return [context](std::string_view& in, std::span<char>& out) {
    ZSTD_inBuffer source{in.data(), in.size(), 0};
    ZSTD_outBuffer target{out.data(), out.size(), 0};
    const std::size_t status = ZSTD_decompressStream(context.get(), &target, &source);
    if (ZSTD_getErrorCode(status) == ZSTD_error_memory_allocation)
      throw InputError("its zstd window is too large for the memory; compress it without --long");
    if (ZSTD_isError(status) != 0) throw_damaged("zstd", ZSTD_getErrorName(status));
    in.remove_prefix(source.pos);
    out = out.subspan(target.pos);
    return status == 0;
  };
}

Decoder lz4_decoder() {
  LZ4F_dctx* created = nullptr;
  if (LZ4F_createDecompressionContext(&created, LZ4F_VERSION) != 0) throw std::bad_alloc();
  const std::shared_ptr<LZ4F_dctx> context(created, LZ4F_freeDecompressionContext);
  return [context](std::string_view& in, std::span<char>& out) {
    std::size_t taken = in.size();
    std::size_t given = out.size();
    const std::size_t status =
        LZ4F_decompress(context.get(), out.data(), &given, in.data(), &taken, nullptr);
    if (LZ4F_isError(status) != 0) throw_damaged("lz4", LZ4F_getErrorName(status));
    in.remove_prefix(taken);
    out = out.subspan(given);
    return status == 0;
  };
}

Decoder make_decoder(Codec codec) {
  constexpr std::array makers{gzip_decoder, bzip2_decoder, zstd_decoder, lz4_decoder};
  return makers.at(static_cast<std::size_t>(codec))();
}

/// A frame of zstd or lz4 that holds no content, such as an index. Both decoders pass over one.
bool is_skippable(std::string_view start) {
  return start.size() >= 4 && (start[0] & 0xF0) == 0x50 && start.substr(1, 3) == "\x2A\x4D\x18";
}

/// The frames of one codec, one after another. Zeros may follow the last; anything else there is a
/// frame whose start was lost.
class DecompressingSource : public ByteSource {
 public:
  DecompressingSource(Codec codec, Input input, std::size_t free_bytes)
      : codec_(codec), input_(std::move(input)), decoder_(make_decoder(codec)), free_(free_bytes) {}

  std::size_t read(char* buffer, std::size_t size) override {
    size = std::min(size, mebibyte);
    std::span<char> out(buffer, size);
    while (out.size() == size && decoder_) {
      std::string_view in = input_.peek(step_bytes);
      const std::size_t offered = in.size();
      const bool frame_ended = decoder_(in, out);
      input_.take(offered - in.size());
      if (frame_ended) {
        const std::string_view next = input_.peek(10);
        const bool goes_on =
            detect_codec(next) == codec_ || (codec_ == Codec::lz4 && is_skippable(next));
        cut_off_ = !goes_on && next.find_first_not_of("\0\r\n"sv) != std::string_view::npos;
        decoder_ = goes_on ? make_decoder(codec_) : nullptr;
      } else if (in.size() == offered && out.size() == size) {
        cut_off_ = true;
        decoder_ = nullptr;
      }
    }
    produced_ += size - out.size();
    if (produced_ > free_ + max_expansion * input_.position()) {
      throw InputError(
          "expands to more than {} times its size, which is the limit; decompress it first",
          max_expansion);
    }
    return size - out.size();
  }

  [[nodiscard]] bool cut_off() const override { return cut_off_; }

 private:
  Codec codec_;
  Input input_;
  Decoder decoder_;
  std::size_t free_;
  std::uint64_t produced_ = 0;
  bool cut_off_ = false;
};

}  // namespace

std::optional<Codec> detect_codec(std::string_view start) {
  if (start.starts_with("\x1F\x8B\x08"sv)) return Codec::gzip;
  if (start.starts_with("BZh") && start.size() >= 10 && start.substr(4, 6) == "1AY&SY") {
    return Codec::bzip2;
  }
  if (start.starts_with("\x28\xB5\x2F\xFD"sv) || is_skippable(start)) return Codec::zstd;
  if (start.starts_with("\x04\x22\x4D\x18"sv)) return Codec::lz4;
  return std::nullopt;
}

Input decompressed(Input input) {
  const auto codec = detect_codec(input.peek(10));
  if (!codec) return input;
  return Input(
      std::make_unique<DecompressingSource>(*codec, std::move(input), free_expansion_bytes));
}

void decompress_block(Codec codec, std::string_view block, std::size_t most, std::string& content) {
  DecompressingSource source(codec, Input(block), most + 1);
  std::size_t size = 0;
  while (true) {
    // The stated size is not trusted with an allocation: the buffer grows as bytes arrive.
    if (size == content.size()) content.resize(std::min(most + 1, 2 * size + mebibyte));
    const std::size_t count = source.read(content.data() + size, content.size() - size);
    if (count == 0) break;
    size += count;
    if (size > most) throw InputError("a block holds more than {} bytes", most);
  }
  content.resize(size);
}

}  // namespace rigscope::reading
