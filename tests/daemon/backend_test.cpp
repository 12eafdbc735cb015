#include "daemon/backend.h"

#include <gtest/gtest.h>

#include "support/scratch_folder.h"

namespace mbp::daemon {
namespace {

class DaemonBackend : public testing::Test {
 protected:
  void SetUp() override { ASSERT_TRUE(store.load("the test")); }

  std::string first = R"({"version": 1})";
  std::string second = R"({"version": 1, "system": {"name": "Line 2"}})";
  test::ScratchFolder scratch;
  config::Store store{scratch.write("config.json", first), scratch / "history",
                      [](const auto& /*config*/) { return Expected<void, config::ApplyError>{}; }};
  ServiceManager manager;
  DataPath data_path{manager};
  Pair pair{data_path, store};
  Backend backend{data_path, store, pair};
};

TEST_F(DaemonBackend, LetsGoOfTheEarlierConfigurationWithTheLastRequestThatUsesIt) {
  auto in_request = backend.config();
  const std::weak_ptr<const config::Config> earlier = in_request->config;
  ASSERT_TRUE(backend.save({second, in_request->etag, "the test"}));
  EXPECT_EQ(*in_request->text, first);
  in_request.reset();
  EXPECT_TRUE(earlier.expired());
}

TEST_F(DaemonBackend, DoesNotBlameTheDiskForASaveDuringAStop) {
  store.close();
  const auto saved = backend.save({second, std::nullopt, "the test"});
  ASSERT_FALSE(saved);
  EXPECT_EQ(saved.error().kind, web::SaveError::Kind::stopping);
}

}  // namespace
}  // namespace mbp::daemon
