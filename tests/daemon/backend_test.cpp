#include "daemon/backend.h"

#include <gtest/gtest.h>

#include "routing/engine/event_log.h"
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

TEST_F(DaemonBackend, RecordsEachChangeOfRoleWithItsCause) {
  using enum routing::PairRole;
  ASSERT_TRUE(backend.save({R"({"version": 1, "redundancy": {}})", std::nullopt, "the test"}));
  for (const auto role : {standby, standby, active}) ASSERT_TRUE(backend.set_role(role, "admin"));
  std::vector<std::string> causes;
  backend.with_bridge([&](routing::Bridge& bridge) {
    for (const routing::Event& event : bridge.events().take()) {
      if (event.kind == "role") causes.push_back(event.cause);
    }
  });
  EXPECT_EQ(causes, (std::vector<std::string>{"standby: admin asked for it", "active: admin asked for it"}));
}

TEST_F(DaemonBackend, DoesNotBlameTheDiskForASaveDuringAStop) {
  store.close();
  const auto saved = backend.save({second, std::nullopt, "the test"});
  ASSERT_FALSE(saved);
  EXPECT_EQ(saved.error().kind, web::SaveError::Kind::stopping);
}

}  // namespace
}  // namespace mbp::daemon
