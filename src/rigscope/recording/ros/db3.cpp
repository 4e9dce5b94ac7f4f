// ROS 2's SQLite storage: a table of topics and a table of messages.

#include <fmt/core.h>
#include <sqlite3.h>

#include <filesystem>
#include <memory>

#include "rigscope/core/error.hpp"
#include "rigscope/files/bytes/decompress.hpp"
#include "rigscope/files/bytes/limits.hpp"
#include "rigscope/recording/ros/bag.hpp"

namespace rigscope::reading {
namespace {

using Database =
    std::unique_ptr<sqlite3, decltype([](sqlite3* database) { sqlite3_close(database); })>;
using Statement =
    std::unique_ptr<sqlite3_stmt,
                    decltype([](sqlite3_stmt* statement) { sqlite3_finalize(statement); })>;

[[noreturn]] void throw_unreadable(sqlite3* database) {
  throw InputError("is an SQLite file, but no readable ROS 2 bag ({})", sqlite3_errmsg(database));
}

Database open_database(const std::string& uri, int flags) {
  sqlite3* opened = nullptr;
  const int status =
      sqlite3_open_v2(uri.c_str(), &opened, flags | SQLITE_OPEN_URI | SQLITE_OPEN_NOMUTEX, nullptr);
  Database database(opened);
  if (status != SQLITE_OK) throw_unreadable(opened);
  return database;
}

/// As immutable, SQLite leaves no files beside the bag. But a recorder that died may have left its
/// last messages in a write-ahead log, which is read only in the ordinary way.
Database open_in_place(const std::string& path) {
  std::error_code error;
  const auto log_size = std::filesystem::file_size(path + "-wal", error);
  const bool has_log = !error && log_size > 0;
  std::string uri = "file:";
  for (const unsigned char c : path) uri += fmt::format("%{:02X}", c);
  return open_database(uri + (has_log ? "" : "?immutable=1"), SQLITE_OPEN_READONLY);
}

/// `bytes` must outlive the database.
Database open_in_memory(std::string& bytes) {
  constexpr std::size_t journal_mode = 18;  // Two bytes; in memory there can be no write-ahead log.
  if (bytes.size() > journal_mode + 1) bytes[journal_mode] = bytes[journal_mode + 1] = 1;
  Database database = open_database(":memory:", SQLITE_OPEN_READWRITE);
  const auto size = static_cast<sqlite3_int64>(bytes.size());
  if (sqlite3_deserialize(database.get(), "main", reinterpret_cast<unsigned char*>(bytes.data()),
                          size, size, SQLITE_DESERIALIZE_READONLY) != SQLITE_OK) {
    throw_unreadable(database.get());
  }
  return database;
}

/// The file is data, not a program: its views and triggers must not run.
void configure(sqlite3* database) {
  sqlite3_db_config(database, SQLITE_DBCONFIG_ENABLE_VIEW, 0, nullptr);
  sqlite3_db_config(database, SQLITE_DBCONFIG_ENABLE_TRIGGER, 0, nullptr);
  sqlite3_db_config(database, SQLITE_DBCONFIG_TRUSTED_SCHEMA, 0, nullptr);
  // Only with this does SQLite open a file that is shorter than its header says.
  sqlite3_db_config(database, SQLITE_DBCONFIG_WRITABLE_SCHEMA, 1, nullptr);
  sqlite3_limit(database, SQLITE_LIMIT_LENGTH, max_message_bytes);
  sqlite3_exec(database, "PRAGMA cell_size_check = ON", nullptr, nullptr, nullptr);
}

Statement prepare(sqlite3* database, const std::string& query) {
  sqlite3_stmt* prepared = nullptr;
  if (sqlite3_prepare_v2(database, query.c_str(), -1, &prepared, nullptr) != SQLITE_OK)
    throw_unreadable(database);
  return Statement(prepared);
}

std::string_view column_bytes(const Statement& row, int column) {
  const auto* const bytes = static_cast<const char*>(sqlite3_column_blob(row.get(), column));
  return {bytes,
          bytes == nullptr ? 0 : static_cast<std::size_t>(sqlite3_column_bytes(row.get(), column))};
}

/// False if the table is damaged or cut off.
bool read_messages(sqlite3* database, Bag& bag, const std::map<std::int64_t, Topic*>& topics) {
  // Only wanted rows have their data fetched, so the pages of images are never touched.
  std::string wanted;
  for (const auto& [id, topic] : topics) {
    if (topic->receive) wanted += fmt::format("{}{}", wanted.empty() ? "" : ",", id);
  }
  const Statement row =
      prepare(database, "SELECT rowid, topic_id, timestamp, CASE WHEN topic_id IN (" + wanted +
                            ") THEN data END FROM messages");
  std::optional<std::int64_t> last_row;
  int status = SQLITE_OK;
  while ((status = sqlite3_step(row.get())) == SQLITE_ROW) {
    const std::int64_t number = sqlite3_column_int64(row.get(), 0);
    if (last_row >= number) return false;  // Damaged pages can lead in a circle.
    last_row = number;
    const auto known = topics.find(sqlite3_column_int64(row.get(), 1));
    if (known == topics.end()) continue;
    Topic& topic = *known->second;
    if (topic.receive) bag.deliver(topic, column_bytes(row, 3), sqlite3_column_int64(row.get(), 2));
    ++topic.messages;
  }
  if (status == SQLITE_TOOBIG) throw InputError("a message is past the limit of 256 MiB");
  return status == SQLITE_DONE;
}

}  // namespace

void walk_db3(Input& input, const std::string& path, Bag& bag) {
  bag.format = "ROS 2 bag (SQLite)";
  std::error_code error;
  const bool in_place = path != "-" && std::filesystem::is_regular_file(path, error) &&
                        !detect_codec(open_file(path).peek(10));
  std::string bytes(in_place ? "" : input.take_rest());
  const Database database = in_place ? open_in_place(path) : open_in_memory(bytes);
  configure(database.get());

  std::map<std::int64_t, Topic*> topics;
  const Statement row = prepare(
      database.get(), "SELECT id, name, type, serialization_format FROM topics LIMIT 65536");
  while (sqlite3_step(row.get()) == SQLITE_ROW) {
    const auto serialization =
        column_bytes(row, 3) == "cdr" ? Serialization::cdr : Serialization::other;
    topics[sqlite3_column_int64(row.get(), 0)] =
        &bag.topic(column_bytes(row, 1), column_bytes(row, 2), serialization);
  }
  if (!read_messages(database.get(), bag, topics)) {
    bag.warn("the database is cut off or damaged; the messages before that place were read");
  }
}

}  // namespace rigscope::reading
