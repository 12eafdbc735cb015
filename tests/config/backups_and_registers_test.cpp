#include "config/csv.h"
#include "config/explain.h"
#include "config/normal_form.h"
#include "configs.h"

namespace mbp::config {
namespace {

using testing::HasSubstr;

const std::string first_record = "/routes/ethernet_to_mbplus/0";
const std::string replaced_plc = R"({"units": 14, "host": "new-plc", "unit": 255, "backup": {"to": "14.0.0.0.0"},
    "registers": [{"table": "holding_registers", "range": "0-99", "to": 1000},
                  {"table": "holding_registers", "range": "100-109", "read_only": true}]})";

std::string findings_of_record(const std::string& keys, const std::string& more_records = "") {
  return test::findings_of(test::routes(fmt::format(R"({{"units": "1-9", "host": "plc", {}}}{})", keys, more_records)));
}

std::string findings_of_entries(const std::string& entries, const std::string& more_records = "") {
  return findings_of_record(fmt::format(R"("registers": [{}])", entries), more_records);
}

TEST(RegisterKeys, NameEachMistake) {
  const auto error_at = [](const std::string& place, const std::string& cause) {
    return test::one_finding("error " + first_record + "/registers" + place, cause);
  };
  EXPECT_EQ(test::findings_of(test::routes(replaced_plc)), "");
  EXPECT_THAT(findings_of_entries(R"({"table": "holding", "range": 1})"), error_at("/0/table", "holding_registers"));
  EXPECT_THAT(findings_of_entries(R"({"range": 1})"), error_at("/0", R"("table" is missing)"));
  EXPECT_THAT(findings_of_entries(R"({"table": "coils", "range": "9-1"})"), error_at("/0/range", "write 1-9"));
  EXPECT_THAT(findings_of_entries(R"({"table": "coils", "range": 400001})"), error_at("/0/range", "has address 0"));
  EXPECT_THAT(findings_of_entries(R"({"table": "coils", "range": "0-9", "to": 65527})"), error_at("/0/to", "65536"));
  EXPECT_EQ(findings_of_entries(R"({"table": "coils", "range": "0-9", "to": 65526})"), "");
  EXPECT_THAT(findings_of_entries(R"({"table": "coils", "range": "0-9"}, {"table": "coils", "range": "9-12"})"),
              error_at("/1/range", "overlaps the earlier range 0-9"));
  const auto entry = [](int address) { return fmt::format(R"({{"table": "coils", "range": {}}})", address); };
  EXPECT_EQ(findings_of_entries(test::repeated(256, entry)), "");
  EXPECT_THAT(findings_of_entries(test::repeated(257, entry)), HasSubstr("256"));
}

TEST(RegisterKeys, WarnOfWaysAroundTheirLimits) {
  const std::string guarded = R"({"table": "coils", "range": "0-9", "read_only": true})";
  const std::string open = R"(, {"units": 10, "host": "plc", "unit": 1})";
  EXPECT_THAT(findings_of_entries(""), test::one_finding("warning " + first_record + "/registers", "empty"));
  EXPECT_THAT(findings_of_entries(guarded + R"(, {"table": "coils", "range": "20-29", "to": 9})"),
              test::one_finding("warning " + first_record + "/registers/0", "the range 20-29 gets around"));
  EXPECT_THAT(findings_of_entries(guarded + R"(, {"table": "coils", "range": "20-29"})", open),
              test::one_finding("warning " + first_record, "record 2 gets around"));
  EXPECT_EQ(findings_of_entries(R"({"table": "coils", "range": "0-9", "to": 50})", open), "");
  EXPECT_THAT(findings_of_record(R"("read_only": true)",
                                 R"(, {"units": 10, "host": "other", "backup": {"host": "plc", "unit": 1}})"),
              test::one_finding("warning " + first_record, "record 2 gets around"));
}

TEST(BackupKeys, AreCheckedAsARecordsAre) {
  const std::string backup = first_record + "/backup";
  EXPECT_THAT(findings_of_record(R"("backup": {})"), test::one_finding("error " + backup, "exactly one of"));
  EXPECT_THAT(findings_of_record(R"("backup": {"host": "a", "read_only": true})"), HasSubstr("unknown key"));
  EXPECT_THAT(findings_of_record(R"("backup": {"serial": 3})"),
              test::one_finding("warning " + backup + "/serial", "no serial port 3"));
  EXPECT_THAT(findings_of_record(R"("backup": {"to": "DI+60.0.0.0.0"})"),
              test::one_finding("warning " + backup + "/to", "can leave the range"));
  EXPECT_THAT(findings_of_record(R"("backup": {"to": "SELF.1.1.0.0"})"),
              test::one_finding("warning " + backup + "/to", "no record matches"));
  EXPECT_THAT(findings_of_record(R"("backup": {"host": "plc"})"),
              test::one_finding("warning " + backup, "the main destination again"));
  EXPECT_THAT(test::findings_of(test::routes("", R"({"filter": "*.1.*.*.*", "host": "a", "backup": {"lookup": 4}})")),
              test::one_finding("warning /routes/mbplus_to_ethernet/0/backup/lookup", "no entry 4"));
  EXPECT_THAT(test::findings_of(test::routes(R"({"units": 1, "to": "SELF.1.1.0.0", "backup": {"host": "a"}})",
                                             R"({"filter": "SELF.1.*.*.*", "host": "b", "backup": {"host": "c"}})")),
              test::one_finding("warning " + backup, "a request has one backup"));
  EXPECT_THAT(test::findings_of(R"("mbplus": {"node": 5, "link": {"type": "serial", "device": "tty"}}, )" +
                                test::routes(R"({"units": 1, "host": "a", "backup": {"to": "2.3.4.5.6"}})")),
              HasSubstr("warning " + backup + "/to: the gateway cannot express 2.3.4.5.6"));
}

TEST(BackupKeys, MustSayWhoseLayoutASecondDeviceHas) {
  const std::string moved = R"("registers": [{"table": "coils", "range": 0, "to": 8}], "backup": {"host": "b")";
  EXPECT_THAT(findings_of_record(moved + "}"), test::one_finding("warning " + first_record + "/backup", "layout"));
  EXPECT_EQ(findings_of_record(moved + R"(, "layout": "client"})"), "");
}

TEST(RouteTester, ShowsRegistersAndTheBackup) {
  const Config config = test::config_with(R"("mbplus": {"node": 5, "link": {"type": "socket", "path": "s"}}, )" +
                                          test::routes(replaced_plc));
  const Explanation write = explain(config, {.unit = 14, .pdu = "06 0005 0001"}).value();
  EXPECT_EQ(write.text, R"(new-plc:502 unit 255
  by record 1 of ethernet_to_mbplus: units 14 from *.*.*.* to new-plc, unit 255
    registers: holding_registers 0-99 to 1000
    registers: holding_registers 100-109 read_only
  with timeout_ms 5000
  sent as 06 03 ED 00 01
  backup: path 14.0.0.0.0
)");
  EXPECT_THAT(write.json, testing::AllOf(HasSubstr("06 03 ED 00 01"), HasSubstr("return_after_s")));

  const Explanation refused = explain(config, {.unit = 14, .pdu = "06 0064 0001"}).value();
  EXPECT_FALSE(refused.routed);
  EXPECT_THAT(refused.text, testing::StartsWith("exception 02, the route does not allow these addresses: "
                                                "holding_registers 100 is read-only"));
  EXPECT_THAT(explain(config, {.unit = 14}).value().text, HasSubstr("backup: path 14.0.0.0.0"));
}

TEST(Csv, HasBackupsAndRegistersInItsLastColumns) {
  const Config config =
      test::config_with(test::routes(replaced_plc + R"(, {"units": 1, "host": "a", "registers": []})"));
  const std::string csv = export_csv(config, Table::ethernet_to_mbplus);
  EXPECT_THAT(csv, HasSubstr(",prefetch,backup_to,backup_host,backup_serial,backup_unit,backup_port,backup_layout,"
                             "backup_return_after_s,registers\r\n"));
  EXPECT_THAT(csv,
              HasSubstr(",14.0.0.0.0,,,,,,,holding_registers 0-99 to 1000|holding_registers 100-109 read_only\r\n"));
  const auto imported = [](const std::string& text) {
    return import_csv({}, "c.json", Table::ethernet_to_mbplus, text, "t.csv");
  };
  EXPECT_EQ(normal_form(imported(csv).config.value()), normal_form(config));

  const auto messages = [&](const std::string& cells) {
    return json::to_string(imported("Units,Host,Backup host,Backup port,Registers\n1,a," + cells).diagnostics);
  };
  EXPECT_EQ(messages("b,503,\"Coils 0-7; input_registers 5 TO 5 read-only\""), "");
  EXPECT_THAT(messages("b,0,"), HasSubstr("t.csv:2:4: backup_port: expected"));
  EXPECT_THAT(messages(",,coils"), HasSubstr("t.csv:2:5: \"coils\" is not an entry"));
  EXPECT_THAT(messages(",,coils 0-7 to x"), HasSubstr("t.csv:2:5: registers: expected"));
  EXPECT_THAT(messages(",,;"), HasSubstr("the list is empty"));
}

}  // namespace
}  // namespace mbp::config
