import java.io.File;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.hdfs.HdfsConfiguration;
import org.apache.hadoop.hdfs.server.datanode.DataNode;
import org.apache.hadoop.hdfs.server.namenode.NameNode;
import org.apache.hadoop.metrics2.lib.DefaultMetricsSystem;

/** One NameNode and one DataNode on loopback. The arguments are the NameNode's web port and RPC port. */
public class Hdfs {
  public static void main(String[] args) throws Exception {
    Configuration conf = new HdfsConfiguration();
    conf.set("fs.defaultFS", "hdfs://127.0.0.1:" + args[1]);
    conf.set("hadoop.tmp.dir", new File("data").getAbsolutePath());
    conf.set("dfs.namenode.http-address", "127.0.0.1:" + args[0]);
    conf.set("dfs.namenode.rpc-address", "127.0.0.1:" + args[1]);
    conf.set("dfs.namenode.safemode.extension", "0");
    conf.set("dfs.replication", "1");
    conf.set("dfs.datanode.hostname", "127.0.0.1");
    for (String address : new String[] {"address", "http.address", "ipc.address"}) {
      conf.set("dfs.datanode." + address, "127.0.0.1:0");
    }
    // The only DataNode must not be passed over for being busy, nor reserve 128 MiB for each small file.
    conf.set("dfs.namenode.redundancy.considerLoad", "false");
    conf.set("dfs.blocksize", "8m");
    // The DataNode would otherwise wait 400 ms in most closes.
    conf.set("dfs.client.block.write.locateFollowingBlock.initial.delay.ms", "20");
    conf.set("dfs.client.block.write.locateFollowingBlock.retries", "12");

    DefaultMetricsSystem.setMiniClusterMode(true);
    NameNode.format(conf);
    NameNode nameNode = new NameNode(conf);
    DataNode dataNode = DataNode.createDataNode(new String[0], conf);
    while (!dataNode.isDatanodeFullyStarted() || nameNode.isInSafeMode() || !hasStorage(nameNode)) Thread.sleep(50);

    FileSystem.mkdirs(FileSystem.get(conf), new Path("/tests"), new FsPermission((short) 0777));
    System.out.println("HDFS is ready");
    nameNode.join();
  }

  private static boolean hasStorage(NameNode nameNode) {
    return nameNode.getNamesystem().getCapacityTotal() > 0;
  }
}
