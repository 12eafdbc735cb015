#include "web/api/router.h"

#include <gmock/gmock.h>

#include <future>
#include <nlohmann/json.hpp>
#include <set>

#include "base/text.h"
#include "support/scratch_folder.h"
#include "virtual_clock.h"
#include "web/passwords.h"

namespace mbp::web {
namespace {

/// A daemon that is stopping: it has a configuration, and no data path.
class StoppingBackend final : public Backend {
 public:
  bool with_bridge(const std::function<void(routing::Bridge&)>& /*action*/) override { return false; }
  std::shared_ptr<const ConfigInForce> config() override {
    return std::make_shared<ConfigInForce>(ConfigInForce{settings, std::make_shared<std::string>("{}"), "one"});
  }
  MOCK_METHOD((Expected<Saved, SaveError>), save, (const SaveRequest&), (override));
  MOCK_METHOD(std::vector<Version>, history, (), (override));
  std::optional<std::string> version_text(const std::string& /*id*/) override { return std::nullopt; }
  std::string diff(const std::string& /*before*/, const std::string& /*after*/) override { return ""; }
  HostInfo host() override { return {"Cell7"}; }
  PairReport pair() override { return {}; }
  Expected<void> set_role(routing::PairRole /*role*/, const std::string& /*author*/) override { return {}; }
  Expected<std::vector<InterfaceInfo>> interfaces() override { return {}; }
  CockpitInfo cockpit() override { return {}; }
  std::vector<LogLine> recent_log() override { return {}; }
  std::vector<CertificateInfo> certificates() override { return {}; }

  std::shared_ptr<config::Config> settings = std::make_shared<config::Config>();
};

class Api : public testing::Test {
 protected:
  Api() { backend.settings->web = config::WebSettings{.hosts = {"bridge.example"}}; }

  Response ask(std::string method, const std::string& path, Fields headers = {}, const std::string& body = {}) {
    headers.emplace("host", "127.0.0.1:8080");
    try {
      return router.handle({.method = std::move(method),
                            .path = "/api/v1/" + path,
                            .headers = std::move(headers),
                            .local = {{}, 8080},
                            .read_body = [&](std::size_t) { return body; }});
    } catch (const Refusal& refusal) {
      return response_for(refusal);
    }
  }

  void log_in() {
    ASSERT_TRUE(set_password(scratch / "state", "admin", "long enough"));
    Response response = ask("POST", "login", {}, R"({"user": "admin", "password": "long enough"})");
    bearer = {{"authorization", "Bearer " + Json::parse(response.body).value("token", "")}};
    cookie = {{"cookie", "other=1; " + std::string{split(response.headers["Set-Cookie"], ';')[0]}}};
  }

  static Fields both(Fields first, const Fields& second) {
    first.insert(second.begin(), second.end());
    return first;
  }

  test::ScratchFolder scratch;
  StateFiles folder{scratch / "state"};
  VirtualClock clock;
  StoppingBackend backend;
  Services services{backend, clock, folder};
  Router router{services};
  Fields bearer, cookie;
};

TEST_F(Api, HasExactlyTheRoutesAndRolesOfItsOpenApiDocument) {
  std::set<std::string> served, described;
  for (const ApiRoute& route : router.routes()) {
    served.insert(fmt::format("{} {} {}", to_lower(route.method), route.path, name_of(route.role)));
  }
  const Json document = Json::parse(openapi_document());
  for (const auto& [path, operations] : document["paths"].items()) {
    for (const auto& [method, operation] : operations.items()) {
      if (method != "servers") described.insert(fmt::format("{} {} {}", method, path, operation.value("x-role", "")));
    }
  }
  EXPECT_THAT(served, testing::ContainerEq(described));
}

TEST_F(Api, PollingDoesNotPutOffTheIdleLogout) {
  log_in();
  for (int minute = 0; minute < 30; ++minute, clock.sleep(1min)) ASSERT_EQ(ask("GET", "tokens", cookie).status, 200);
  EXPECT_EQ(ask("GET", "tokens", cookie).status, 401);
  EXPECT_EQ(ask("POST", "keepalive", both(cookie, {{"sec-fetch-site", "same-origin"}})).status, 401);
}

TEST_F(Api, AKeepaliveOrAScriptsRequestDoes) {
  log_in();
  clock.sleep(29min);
  EXPECT_EQ(ask("POST", "keepalive", both(cookie, {{"origin", "http://127.0.0.1:8080"}})).status, 200);
  clock.sleep(29min);
  EXPECT_EQ(ask("GET", "tokens", bearer).status, 200);
  clock.sleep(29min);
  EXPECT_EQ(ask("GET", "tokens", cookie).status, 200);
  clock.sleep(1min);
  EXPECT_EQ(ask("GET", "tokens", bearer).status, 401);
}

TEST_F(Api, RefusesChangesFromOtherSites) {
  log_in();
  for (const Fields& foreign : std::vector<Fields>{{},
                                                   {{"content-type", "text/plain"}},
                                                   {{"origin", "null"}},
                                                   {{"origin", "http://127.0.0.1:8081"}},
                                                   {{"origin", "http://other.example"}, {"x-requested-with", "x"}},
                                                   {{"sec-fetch-site", "same-site"}}}) {
    EXPECT_EQ(ask("POST", "keepalive", both(cookie, foreign)).status, 403) << testing::PrintToString(foreign);
  }
  EXPECT_EQ(ask("POST", "login", {{"origin", "http://other.example"}}).status, 403);
}

TEST_F(Api, AnswersOnlyToItsOwnNames) {
  for (const char* host : {"192.0.2.7:8443", "localhost", "CELL7:8080", "cell7.local", "Bridge.Example.:443"}) {
    EXPECT_EQ(ask("GET", "me", {{"host", host}}).status, 200) << host;
  }
  for (const char* host : {"other.example", "cell7.other.example", "127.0.0.1.other.example:8080", ":8080"}) {
    EXPECT_EQ(ask("GET", "me", {{"host", host}}).status, 403) << host;
  }
}

TEST_F(Api, PassesIfMatchOnInEachOfItsSpellings) {
  log_in();
  const std::map<std::string, std::optional<std::string>> cases{
      {"*", {}}, {"\"two\"", "two"}, {"W/\"one\"", "one"}, {"one", "one"}, {R"("x", "one", "y")", "one"}, {"\"\"", ""}};
  for (const auto& [header, etag] : cases) {
    EXPECT_CALL(backend, save(testing::Field(&SaveRequest::if_match, etag)))
        .WillOnce(testing::Return(unexpected(SaveError{SaveError::Kind::storage, "No space left on device"})));
    EXPECT_EQ(ask("PUT", "config", both(bearer, {{"if-match", header}}), "{}").status, 507);
  }
}

TEST_F(Api, RunsOnlyAFewHeavyCallsAtOnceAndLightOnesBesideThem) {
  log_in();
  std::promise<void> release;
  std::atomic<std::size_t> entered = 0;
  EXPECT_CALL(backend, history()).WillRepeatedly([&, released = release.get_future().share()] {
    ++entered;
    released.wait();
    return std::vector<Version>{};
  });
  std::vector<std::future<int>> calls(2 * Router::max_heavy_calls);
  for (auto& call : calls)
    call = std::async(std::launch::async, [&] { return ask("GET", "config/history", bearer).status; });
  while (entered < Router::max_heavy_calls) std::this_thread::sleep_for(1ms);
  std::this_thread::sleep_for(50ms);
  EXPECT_EQ(ask("GET", "me").status, 200);
  EXPECT_EQ(entered, Router::max_heavy_calls);
  release.set_value();
  for (auto& call : calls) EXPECT_EQ(call.get(), 200);
}

TEST_F(Api, TakesAnIdempotencyKeyOnceWhileItIsAmongTheLatest) {
  log_in();
  const auto make_token = [&](const Fields& caller) {
    return ask("POST", "tokens", both(caller, {{"idempotency-key", "a"}})).status;
  };
  EXPECT_EQ(make_token({}), 401);
  EXPECT_EQ(make_token(bearer), 200);
  for (std::size_t i = 1; i < SeenKeys::max_count; ++i) {
    ask("POST", "routers/restart", both(bearer, {{"idempotency-key", std::to_string(i)}}));
  }
  EXPECT_EQ(make_token(bearer), 409);
  EXPECT_EQ(services.tokens.list().size(), 1U);
  ask("POST", "routers/restart", both(bearer, {{"idempotency-key", "one too many"}}));
  EXPECT_EQ(make_token(bearer), 200);
}

TEST_F(Api, SaysSoWhileTheBridgeIsStopping) {
  log_in();
  EXPECT_EQ(ask("GET", "status", bearer).status, 503);
}

}  // namespace
}  // namespace mbp::web
