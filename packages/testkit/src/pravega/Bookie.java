import org.apache.bookkeeper.client.BookKeeperAdmin;
import org.apache.bookkeeper.conf.ServerConfiguration;
import org.apache.bookkeeper.proto.BookieServer;

/** One bookie, which finds its data again after a restart. Arguments: the metadata URI, its port and its folder. */
public class Bookie {
  public static void main(String[] args) throws Exception {
    ServerConfiguration conf = new ServerConfiguration();
    conf.setMetadataServiceUri(args[0]);
    conf.setBookiePort(Integer.parseInt(args[1]));
    conf.setJournalDirName(args[2] + "/journal");
    conf.setLedgerDirNames(new String[] {args[2] + "/ledgers"});
    conf.setAllowLoopback(true);
    conf.setListeningInterface("lo");
    conf.setAdvertisedAddress("127.0.0.1");
    // Only the process is ever killed, so what the system has taken is safe.
    conf.setJournalSyncData(false);
    conf.setDiskUsageThreshold(0.999f);
    conf.setDiskUsageWarnThreshold(0.998f);
    conf.setZkTimeout(8000);
    // It does nothing where there is a cluster already.
    BookKeeperAdmin.initNewCluster(conf);
    BookieServer server = new BookieServer(conf);
    server.start();
    server.join();
    System.exit(1);
  }
}
