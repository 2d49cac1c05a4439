#include <gtest/gtest.h>
#include <sys/socket.h>
#include <unistd.h>

#include "error_of.hpp"
#include "model/block_range.hpp"
#include "schema/answer_watch.hpp"
#include "schema/connection_string.hpp"
#include "schema/migrate.hpp"
#include "schema/sql_text.hpp"

namespace epochwatch {
namespace {

TEST(BlockRange, SubtractsOverlappingHolesInAnyOrder) {
  EXPECT_EQ(describe(subtract({1, 20}, {{12, 15}, {0, 2}, {4, 13}, {30, 40}})), "blocks 3, 16 to 20");
  EXPECT_EQ(describe(subtract({5, 5}, {})), "block 5");
  EXPECT_TRUE(subtract({5, 9}, {{5, 6}, {7, 9}}).empty());
  EXPECT_TRUE(subtract({9, 5}, {{1, 2}}).empty());
}

TEST(BlockRange, UnitesNeighboursAndIntersects) {
  const std::vector<BlockRange> more{{4, 6}, {20, 20}, {8, 12}};
  EXPECT_EQ(describe(unite({{1, 3}, {9, 10}}, more)), "blocks 1 to 6, 8 to 12, 20");
  EXPECT_EQ(describe(intersect(more, {6, 9})), "blocks 6, 8 to 9");
}

TEST(SqlText, QuotesWhatWouldEndAnArrayItem) {
  SqlArray array;
  array.add(R"(a"b\,{})");
  array.add("NULL");
  array.add(std::optional<int>{});
  array.add(true);
  array.add(Timestamp(std::chrono::milliseconds(1'709'210'096'007)));
  EXPECT_EQ(array.text(), R"({"a\"b\\,{}","NULL",NULL,1,"2024-02-29T12:34:56.007Z"})");
}

TEST(ConnectionString, KeepsTheUsersSettingsAndAddsTimeLimits) {
  const std::string text =
      complete_connection_string("postgresql://me:it%27s@db.example/chain?connect_timeout=9");
  for (const char* setting :
       {"password='it\\'s'", "dbname='chain'", "connect_timeout='9'", "tcp_user_timeout='30000'"}) {
    EXPECT_NE(text.find(setting), std::string::npos) << setting;
  }
}

TEST(ConnectionString, NeverQuotesAPassword) {
  for (const char* text :
       {"postgresql://me:hunter2%zz@db/x", "postgres:/me:hunter2@db/x", "postgresql://me:x@hunter2@db/x",
        "postgresql://me:hunter2/x@db/x", "password=x hunter2", "password='hunter2"}) {
    const std::string error = error_of<std::invalid_argument>([&] { complete_connection_string(text); });
    EXPECT_NE(error, "no error") << text;
    EXPECT_EQ(error.find("hunter2"), std::string::npos) << error;
  }
}

TEST(SqlParams, ARangeIsTwoAndRowsAreOneForEachColumn) {
  SqlRows rows(2);
  rows.add(1, "a\"b");
  rows.add(2, std::optional<std::string>());
  std::vector<std::string> params;
  add_sql_param(params, "text");
  add_sql_param(params, BlockRange{3, 4});
  add_sql_param(params, rows);
  add_sql_param(params, std::vector<std::uint8_t>{5, 6});
  EXPECT_EQ(params, (std::vector<std::string>{"text", "3", "4", "{1,2}", R"({"a\"b",NULL})", "{5,6}"}));
}

TEST(AnswerWatch, CutsAConnectionAtTheLimitEvenIfTheServerIsBusy) {
  std::array<int, 2> sockets{};
  ASSERT_EQ(socketpair(AF_UNIX, SOCK_STREAM, 0, sockets.data()), 0);
  AnswerWatch watch(sockets[0], [] { return BackendState::running; });
  EXPECT_FALSE(watch.cut_after());
  watch.await(std::chrono::milliseconds(1), [&] {
    char byte = 0;
    EXPECT_EQ(recv(sockets[0], &byte, 1, 0), 0);
  });
  EXPECT_TRUE(watch.cut_after());
  for (const int socket : sockets) close(socket);
}

TEST(Migrations, AreNumberedByTheirPlace) {
  ASSERT_FALSE(migration_files().empty());
  int version = 0;
  for (const auto& [name, sql] : migration_files())
    EXPECT_EQ(std::stoi(std::string(name)), ++version) << name;
}

}  // namespace
}  // namespace epochwatch
